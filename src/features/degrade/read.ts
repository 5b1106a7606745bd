/** Reads what a grant opens. This needs no chain and no home, and writes nothing. */
import { type Advice, messageWith } from "../../base/advice";
import { ForgetbondError } from "../../base/errors";
import { groupBy, mapAtOnce } from "../../base/lists";
import { wallClock } from "../../base/time";
import { parseJson } from "../../infrastructure/files/json";
import { type FetchOptions, checkProxy } from "../../infrastructure/http/connections";
import type { Signer } from "../../protocol/signer";
import { decryptState, digestOf } from "./cipher";
import { type Gathered, type Gatherer, createGatherer } from "./gather";
import { type GrantedGroup, type GrantedRecord, openGrant } from "./grant-file";
import { fetchRecord } from "./host/client";
import { type State, columnName } from "./publication";

export interface ReadOptions extends Pick<FetchOptions, "allowPrivate" | "proxy"> {
  /** The reader's key, such as a `Wallet` from ethers. */
  signer: Pick<Signer, "privateKey">;
  /**
   * What to add to a reading's `reason`, such as the name of a flag.
   * Not stable: it is for the command line, and may change in any release.
   */
  advice?: Advice;
  onProgress?: (stage: "reading", done: number, total: number) => void;
}

export type Reading =
  /** `reason` says why a finer state, which may be alive, was not read. */
  | { status: "read"; level: string; value: unknown; expiry: number; reason?: string }
  /** Every granted state has expired or was revoked. */
  | { status: "expired" }
  /** One may be alive: try again. */
  | { status: "unreachable"; reason: string };

export interface ReadRecord {
  id: string;
  attributes: Record<string, Reading>;
}

/** A record's ciphertexts by their columns, or why the host gave none. */
type Hosted = Map<string, Buffer> | string;

const RECORDS_AT_ONCE = 16;
const MAX_HOST_FAILURES_IN_A_ROW = 20;

/** Gives each attribute's most precise state that is both granted and alive. `grant` is JSON, parsed or not. */
export async function readGrant(grant: unknown, options: ReadOptions): Promise<ReadRecord[]> {
  const { signer, allowPrivate, proxy, advice = {}, onProgress } = options;
  checkProxy(proxy);
  const groups = await openGrant(
    signer,
    typeof grant === "string" ? parseJson(grant, "The grant") : grant,
  );
  const tasks = groups.flatMap((group) => {
    const read = createRecordReader(group, advice);
    return group.records.map((record) => ({ record, read }));
  });
  let done = 0;
  return mapAtOnce(tasks, RECORDS_AT_ONCE, async ({ record, read }, worker) => {
    const result = await read(record, { allowPrivate, proxy, lane: String(worker) });
    done++;
    onProgress?.("reading", done, tasks.length);
    return result;
  });
}

function createRecordReader(
  group: GrantedGroup,
  advice: Advice,
): (record: GrantedRecord, fetching: FetchOptions) => Promise<ReadRecord> {
  const gather = createGatherer(group, advice);
  let failuresInARow = 0;
  let lastFailure = "";

  async function askHost(id: string, fetching: FetchOptions): Promise<Hosted> {
    if (failuresInARow >= MAX_HOST_FAILURES_IN_A_ROW) return lastFailure;
    try {
      const hosted = await fetchRecord(group.host, id, fetching);
      failuresInARow = 0;
      return hosted;
    } catch (error) {
      if (!(error instanceof ForgetbondError)) throw error;
      failuresInARow++;
      lastFailure = messageWith(advice, error);
      return lastFailure;
    }
  }

  return async ({ id, states }, fetching) => {
    const isOver = states.every(({ expiry }) => wallClock() >= expiry);
    const hosted = isOver ? new Map<string, Buffer>() : await askHost(id, fetching);
    const attributes: [string, Reading][] = [];
    for (const [attribute, ladder] of groupBy(states, (state) => state.attribute)) {
      const read = (state: State): Promise<Gathered<string>> =>
        readState({ ...state, record: id }, hosted, gather, fetching);
      attributes.push([attribute, await readFinest(ladder, read)]);
    }
    return { id, attributes: Object.fromEntries(attributes) };
  };
}

async function readFinest(
  ladder: State[],
  read: (state: State) => Promise<Gathered<string>>,
): Promise<Reading> {
  let reason: string | undefined;
  for (const state of ladder) {
    const outcome = await read(state);
    if (outcome.status === "unreachable") reason ??= outcome.reason;
    if (outcome.status !== "read") continue;
    const { level, expiry } = state;
    return {
      status: "read",
      level,
      value: valueOf(outcome.value),
      expiry,
      ...(reason && { reason }),
    };
  }
  return reason === undefined ? { status: "expired" } : { status: "unreachable", reason };
}

async function readState(
  state: State & { record: string },
  hosted: Hosted,
  gather: Gatherer,
  fetching: FetchOptions,
): Promise<Gathered<string>> {
  if (wallClock() >= state.expiry) return { status: "expired" };
  const ciphertext = typeof hosted === "string" ? undefined : hosted.get(columnName(state));
  if (ciphertext && digestOf(ciphertext) === state.digest) {
    return gather(state, (shares) => decryptState(state, ciphertext, shares), fetching);
  }

  // The key holders still know whether the host is worth trying again.
  const { status } = await gather(state, () => Promise.resolve(true), fetching);
  if (status === "expired") return { status };
  const fault = ciphertext ? "The host gives an altered state." : "The host has lost a state.";
  return { status: "unreachable", reason: typeof hosted === "string" ? hosted : fault };
}

function valueOf(json: string): unknown {
  try {
    const value: unknown = JSON.parse(json);
    // What is nested too deeply for this could not be shown either.
    JSON.stringify(value);
    return value;
  } catch (error) {
    throw new ForgetbondError("BAD_FILE", "The grant opens a state that is not JSON.", {
      reason: "granted-state-not-json",
      cause: error,
    });
  }
}
