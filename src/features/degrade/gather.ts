/** Collects the shares of one key, from key holders of whom some may be down, slow or lying. */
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
  /** Tries k shares, and gives nothing if they are not the right ones. */
  open: (shares: Uint8Array[]) => Promise<Value | undefined>,
  fetching: FetchOptions,
) => Promise<Gathered<Value>>;

/** A key holder, and how it has done in this run. */
interface Seat {
  holder: Holder;
  /** How often it was slow or wrong. Those with the fewest are asked first. */
  strikes: number;
  /** How often in a row it could not be reached, and why. */
  misses: number;
  lastMiss: string;
}

type Reply = { share: Uint8Array } | { fault: string } | "gone";

/** After this long, the other key holders are asked too. */
const PATIENCE_MS = 300;
/** Or each record of a large grant would wait for the same dead key holder. */
const MISSES_BEFORE_GIVING_UP = 20;

/** The function that it returns learns, from one state to the next, whom to ask first. */
export function createGatherer({ holders, threshold }: Placement): Gatherer {
  const seats = holders.map((holder): Seat => ({ holder, strikes: 0, misses: 0, lastMiss: "" }));
  const spare = holders.length - threshold;
  let turn = 0;

  return async (state, open, fetching) => {
    // Each takes its turn at being first, which spreads the load.
    const first = turn++ % seats.length;
    const waiting = [...seats.slice(first), ...seats.slice(0, first)].sort(
      (a, b) => a.strikes - b.strikes,
    );
    const running = new Map<Seat, Promise<[Seat, Reply]>>();
    const shares: Uint8Array[] = [];
    const faults: string[] = [];
    let gone = 0;
    let wanted = threshold;
    const controller = new AbortController();
    const call = { ...fetching, signal: controller.signal };
    let timer: NodeJS.Timeout | undefined;
    let late: Promise<"late">[] = [
      new Promise((resolve) => (timer = setTimeout(resolve, PATIENCE_MS, "late"))),
    ];

    try {
      while (gone <= spare) {
        for (const seat of waiting.splice(0, wanted - shares.length - running.size)) {
          const asking = askFor(seat, state, call).then((reply): [Seat, Reply] => [seat, reply]);
          // It may be abandoned.
          asking.catch(() => {});
          running.set(seat, asking);
        }
        if (running.size === 0) break;
        const next = await Promise.race([...running.values(), ...late]);
        if (next === "late") {
          [late, wanted] = [[], Infinity];
          for (const seat of running.keys()) seat.strikes++;
          continue;
        }
        const [seat, reply] = next;
        running.delete(seat);
        if (reply === "gone") gone++;
        else if ("fault" in reply) faults.push(reply.fault);
        else {
          // A share that unwraps can still be false, if another reader has helped to forge it.
          for (const others of subsetsOf(shares, threshold - 1)) {
            const value = await open([...others, reply.share]);
            if (value !== undefined) return { status: "read", value };
          }
          if (shares.push(reply.share) >= threshold) wanted = Infinity;
        }
      }
    } finally {
      clearTimeout(timer);
      if (running.size > 0) controller.abort();
    }
    // Either too few can have a share, or as many say so as would have given the key.
    if (gone > spare || gone >= threshold) return { status: "expired" };
    const count =
      shares.length < threshold
        ? `${shares.length} of the ${threshold} shares that are needed arrived.`
        : "The shares do not fit together.";
    const said = gone > 0 ? [`${gone} of the key holders say that it is gone.`] : [];
    return { status: "unreachable", reason: [count, ...said, ...faults.sort()].join(" ") };
  };
}

async function askFor(
  seat: Seat,
  state: State & StateName,
  fetching: FetchOptions,
): Promise<Reply> {
  if (seat.misses >= MISSES_BEFORE_GIVING_UP) return { fault: seat.lastMiss };
  const { holder } = seat;
  const slot = slotOf(state.location, holder);
  try {
    const lane = `${holder.url} ${fetching.lane ?? ""}`;
    const served = await fetchShare(
      holder,
      { address: slot.address, expiry: state.expiry },
      { ...fetching, lane },
    );
    seat.misses = 0;
    if (served === "gone") return served;
    const share = "wrapped" in served ? unwrapShare(state, slot, served.wrapped) : undefined;
    if (share) return { share };
    seat.strikes++;
    return { fault: "other" in served ? served.other : `${nameOf(holder)} gives a wrong share.` };
  } catch (error) {
    if (!(error instanceof ForgetbondError)) throw error;
    Object.assign(seat, {
      strikes: seat.strikes + 1,
      misses: seat.misses + 1,
      lastMiss: error.message,
    });
    return { fault: error.message };
  }
}

function* subsetsOf<Entry>(entries: Entry[], size: number): Generator<Entry[]> {
  if (size === 0) yield [];
  for (const [index, entry] of size === 0 ? [] : entries.entries()) {
    for (const rest of subsetsOf(entries.slice(index + 1), size - 1)) yield [entry, ...rest];
  }
}
