/** Collects the shares of one key, from key holders of whom some may be down, slow or lying. */
import { type Advice, messageWith } from "../../base/advice";
import { ForgetbondError } from "../../base/errors";
import type { FetchOptions } from "../../infrastructure/http/connections";
import { type StateName, slotOf, unwrapShare } from "./cipher";
import { fetchShare, nameOf } from "./holder/client";
import type { Holder, Placement, State } from "./publication";

export type Gathered<Value> =
  | { status: "read"; value: Value }
  | { status: "expired" }
  | { status: "unreachable"; reason: string };

export type Gatherer = <Value>(
  state: State & StateName,
  /** Tries k shares, and returns undefined if they are not the right ones. */
  open: (shares: Uint8Array[]) => Promise<Value | undefined>,
  fetching: FetchOptions,
) => Promise<Gathered<Value>>;

/** A key holder, and how it has done in this run. */
interface TrackedHolder {
  holder: Holder;
  /** How often it was slow or wrong. Those with the fewest are asked first. */
  faultCount: number;
  /** How often in a row it could not be reached, and why. */
  failuresInARow: number;
  lastFailure: string;
}

type Reply = { share: Uint8Array } | { fault: string } | "gone";

/** After this long, the other key holders are asked too. */
const ASK_ALL_AFTER_MS = 300;
/** Without this limit, each record of a large grant would wait for the same dead key holder. */
const MAX_FAILURES_IN_A_ROW = 20;

/** The function that it returns learns, from one state to the next, whom to ask first. */
export function createGatherer({ holders, threshold }: Placement, advice: Advice = {}): Gatherer {
  const trackedHolders = holders.map((holder): TrackedHolder => ({
    holder,
    faultCount: 0,
    failuresInARow: 0,
    lastFailure: "",
  }));
  const spare = holders.length - threshold;
  let callCount = 0;

  return async (state, open, fetching) => {
    const waiting = inOrderOfAsking(trackedHolders, callCount);
    callCount++;
    const running = new Map<TrackedHolder, Promise<[TrackedHolder, Reply]>>();
    const shares: Uint8Array[] = [];
    const faults: string[] = [];
    let gone = 0;
    let wanted = threshold;
    const controller = new AbortController();
    const call = { ...fetching, signal: controller.signal };
    let timer: NodeJS.Timeout | undefined;
    let late = [
      new Promise<"late">((resolve) => {
        timer = setTimeout(resolve, ASK_ALL_AFTER_MS, "late");
      }),
    ];

    try {
      while (gone <= spare) {
        for (const tracked of waiting.splice(0, wanted - shares.length - running.size)) {
          const asking = askFor(tracked, state, call, advice).then(
            (reply): [TrackedHolder, Reply] => [tracked, reply],
          );
          // It may be abandoned.
          asking.catch(() => {});
          running.set(tracked, asking);
        }
        if (running.size === 0) break;
        const next = await Promise.race([...running.values(), ...late]);
        if (next === "late") {
          late = [];
          wanted = Infinity;
          for (const tracked of running.keys()) tracked.faultCount++;
          continue;
        }
        const [tracked, reply] = next;
        running.delete(tracked);
        if (reply === "gone") gone++;
        else if ("fault" in reply) faults.push(reply.fault);
        else {
          // A share that unwraps can still be false, if another reader has helped to forge it.
          for (const others of subsetsOf(shares, threshold - 1)) {
            const value = await open([...others, reply.share]);
            if (value !== undefined) return { status: "read", value };
          }
          shares.push(reply.share);
          if (shares.length >= threshold) wanted = Infinity;
        }
      }
    } finally {
      clearTimeout(timer);
      if (running.size > 0) controller.abort();
    }
    // Either too few can have a share, or as many say so as would have given the key.
    if (gone > spare || gone >= threshold) return { status: "expired" };
    return {
      status: "unreachable",
      reason: describeShortage(shares.length, threshold, gone, faults),
    };
  };
}

/** Those with the fewest faults come first. Among equals the start rotates, which spreads the load. */
function inOrderOfAsking(trackedHolders: TrackedHolder[], callCount: number): TrackedHolder[] {
  const first = callCount % trackedHolders.length;
  const rotated = [...trackedHolders.slice(first), ...trackedHolders.slice(0, first)];
  return rotated.sort((a, b) => a.faultCount - b.faultCount);
}

function describeShortage(arrived: number, needed: number, gone: number, faults: string[]): string {
  const sentences = [
    arrived < needed
      ? `${arrived} of the ${needed} shares that are needed arrived.`
      : "The shares do not fit together.",
  ];
  if (gone > 0) sentences.push(`${gone} of the key holders say that it is gone.`);
  return [...sentences, ...faults.sort()].join(" ");
}

async function askFor(
  tracked: TrackedHolder,
  state: State & StateName,
  fetching: FetchOptions,
  advice: Advice,
): Promise<Reply> {
  if (tracked.failuresInARow >= MAX_FAILURES_IN_A_ROW) return { fault: tracked.lastFailure };
  const { holder } = tracked;
  const slot = slotOf(state.location, holder);
  try {
    const lane = `${holder.url} ${fetching.lane ?? ""}`;
    const served = await fetchShare(
      holder,
      { address: slot.address, expiry: state.expiry },
      { ...fetching, lane },
    );
    tracked.failuresInARow = 0;
    if (served === "gone") return served;
    const share = "wrapped" in served ? unwrapShare(state, slot, served.wrapped) : undefined;
    if (share) return { share };
    tracked.faultCount++;
    return { fault: "other" in served ? served.other : `${nameOf(holder)} gives a wrong share.` };
  } catch (error) {
    if (!(error instanceof ForgetbondError)) throw error;
    tracked.faultCount++;
    tracked.failuresInARow++;
    tracked.lastFailure = messageWith(advice, error);
    return { fault: tracked.lastFailure };
  }
}

function* subsetsOf<Entry>(entries: Entry[], size: number): Generator<Entry[]> {
  if (size === 0) {
    yield [];
    return;
  }
  for (const [index, entry] of entries.entries()) {
    for (const rest of subsetsOf(entries.slice(index + 1), size - 1)) yield [entry, ...rest];
  }
}
