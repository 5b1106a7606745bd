/**
 * Publishes records in states. A record's ciphertext reaches the host last, once every share of its
 * keys is served and bonded, and it can be granted only after that. Until then its keys and its
 * ciphertext are in memory alone, so an interruption leaves nothing that could be read.
 */
import { setMaxListeners } from "node:events";
import { setImmediate } from "node:timers/promises";
import { Mutex } from "async-mutex";
import { ForgetbondError, inContext, refused } from "../../../base/errors";
import { groupsWithin, mapAtOnce } from "../../../base/lists";
import { plural } from "../../../base/text";
import { MINUTE, checkDuration } from "../../../base/time";
import type { Session } from "../../../core/session/session";
import { requireFeature } from "../../../infrastructure/chain/rules";
import { purgeDeletedRows } from "../../../infrastructure/database/database";
import { saveReceipts } from "../../../infrastructure/database/tables/items";
import { loadKeccak } from "../../../protocol/crypto/keccak";
import { storeRecords } from "../host/client";
import type { PlainState } from "../ladder/ladder";
import { beginPublications, finishIfUntouched, forgetSource } from "../publication-table";
import { type PublishedRecord, summaryOf } from "../records";
import { type AskConsent, penaltyFor, requireConsent } from "./demands";
import { type PublishRun, deposit } from "./deposit";
import { type InputOptions, readInput } from "./input";
import { type PartyOptions, checkParties, requireRoom } from "./parties";
import { STATES_IN_A_ROUND, type RunStart, discard, withRunLock, warnAboutResumed } from "./resume";
import { type SealedRecord, sealRecord } from "./seal";

export interface PublishOptions extends InputOptions, PartyOptions {
  /** Seconds to wait for the key holders' receipts. Default 15 minutes, or one on a local chain. */
  timeout?: number;
  /** Is asked where `preferences` require consent for some data types. Without it, those are refused. */
  consent?: AskConsent;
  onProgress?: (stage: "sending", done: number, total: number) => void;
}

export interface Published {
  /** In the order of the input. */
  records: PublishedRecord[];
  /** How many of them an interrupted run had published already. */
  resumed: number;
}

interface Entry {
  place: number;
  states: PlainState[];
}

type Sealed = SealedRecord & Pick<Entry, "place">;

/** One is encrypted while the other waits for its receipts. */
const ROUNDS_AT_ONCE = 2;

export async function publish(session: Session, options: PublishOptions): Promise<Published> {
  const { isLocal } = session.node;
  const timeout = checkDuration("timeout", options.timeout ?? (isLocal ? 1 : 15) * MINUTE, 1);
  await requireFeature(session.contract, "batches");
  const { records, demands } = await readInput(options);
  const penalty = penaltyFor(demands, options.penalty);
  const parties = await checkParties(session, { ...options, penalty }, records);
  await requireConsent(demands, options.consent);
  const run = { ...parties, session, timeout, keccak: await loadKeccak() };
  return withRunLock(session, { owner: run.owner, records }, (start) =>
    publishAll(run, { ...start, records }, options),
  );
}

async function publishAll(
  run: PublishRun,
  { records, source, finished }: RunStart & { records: PlainState[][] },
  { hostToken, onProgress }: PublishOptions,
): Promise<Published> {
  const { session } = run;
  const done = new Map(finished.map((it) => [it.place, summaryOf(it)]));
  const resumed = done.size;
  await warnAboutResumed(session, finished, run.placement);

  const entries = records.map((states, place) => ({ place, states }));
  const open = entries.filter(({ place }) => !done.has(place));
  await requireRoom(session, run, open.flatMap(({ states }) => states).length);
  const rounds = groupsWithin(open, STATES_IN_A_ROUND, ({ states }) => states.length);
  const sealing = new Mutex();
  async function publishRound(round: Entry[]): Promise<void> {
    const sealed = await sealing.runExclusive(() => beginRound(run, round, source));
    await finishRound(run, sealed, hostToken);
    for (const { place, publication } of sealed) {
      done.set(place, summaryOf({ ...publication, isFinished: true }));
    }
    onProgress?.("sending", done.size, records.length);
  }

  onProgress?.("sending", done.size, records.length);
  await mapAtOnce(rounds, ROUNDS_AT_ONCE, publishRound).catch((error: unknown) => {
    if (!(error instanceof ForgetbondError)) throw error;
    throw withProgress(error, done.size, records.length);
  });
  await forgetSource(session.db, source);
  await purgeDeletedRows(session.db);
  return { records: entries.flatMap(({ place }) => done.get(place) ?? []), resumed };
}

/** Adds how far the run got. */
function withProgress(error: ForgetbondError, published: number, total: number): ForgetbondError {
  if (published === 0) return inContext(error, { after: "Nothing was published." });
  return inContext(error, {
    after: `${published} of the ${plural(total, "record")} are published; publish the same input again for the rest.`,
    hint: { reason: "records-partly-published", details: { published, total } },
  });
}

async function beginRound(run: PublishRun, round: Entry[], source: string): Promise<Sealed[]> {
  const { db, deployment, node } = run.session;
  const now = await node.now();
  const sealed: Sealed[] = [];
  for (const { place, states } of round) {
    sealed.push({ place, ...(await sealRecord(states, run, now)) });
    // Lets the other round handle the answers that have arrived.
    if (sealed.length % 16 === 0) await setImmediate();
  }
  await beginPublications(db, { ...deployment, source }, sealed);
  return sealed;
}

async function finishRound(
  run: PublishRun,
  sealed: Sealed[],
  token: string | undefined,
): Promise<void> {
  const { session, placement } = run;
  const publications = sealed.map(({ publication }) => publication);
  try {
    await depositAll(run, sealed);
    const hosted = sealed.map((record) => record.hosted);
    await storeRecords(placement.host, hosted, { ...session.fetching, token });
    if (!(await finishIfUntouched(session.db, publications))) {
      throw refused(
        "records-revoked-while-publishing",
        "Another command has revoked these records while they were being published.",
      );
    }
  } catch (error) {
    await discard(session, publications);
    throw error;
  }
}

/** When one key holder fails, the others are not waited for. */
async function depositAll(run: PublishRun, sealed: SealedRecord[]): Promise<void> {
  const { db, deployment, fetching } = run.session;
  const { holders } = run.placement;
  const controller = new AbortController();
  const session = { ...run.session, fetching: { ...fetching, signal: controller.signal } };
  setMaxListeners(0, controller.signal);
  await mapAtOnce([...holders.entries()], holders.length, async ([index, holder]) => {
    try {
      const shares = sealed.flatMap((record) => record.shares[index] ?? []);
      const items = await deposit({ ...run, session }, holder, shares);
      await db.transaction().execute((on) => saveReceipts(on, deployment, items));
    } catch (error) {
      if (controller.signal.aborted) return;
      controller.abort();
      throw error;
    }
  });
}
