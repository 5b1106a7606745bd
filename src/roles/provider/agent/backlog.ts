/** Whether one more request could still be promised in time, going by how fast checks are ending. */
import { MINUTE } from "../../../base/time";
import type { Queued } from "../../../infrastructure/database/tables/requests";

export interface BacklogOptions {
  /** How many requests are checked at once. So many never wait. */
  slots: number;
  /** How many requests a batch holds, and the seconds that one takes to reach the chain. */
  batchSize: number;
  batchSeconds: number;
  /** The seconds that a request with the offer's least expiry can wait. */
  leastSpare: number;
}

export interface Backlog {
  /** Takes a new count. `at` is in seconds, by a clock that cannot jump. */
  observe(count: Queued, at: number): void;
  /** Admits a request that can wait `spare` seconds, or else returns the seconds after which to ask again. */
  admit(spare: number, isUpload?: boolean): number | undefined;
}

/** Checks get slower when more requests come, since one thread does both. */
const SAFETY = 2;
/** A burst of this size is taken whatever the offer's least expiry, which on a local chain is seconds. */
const BURST = 1_000;
/** A count weighs about a third as much after so many seconds. */
const MEMORY = 10;
/** Until there is a measurement. It weighs as much as one of half a second. */
const FIRST_GUESS = { checks: 10, seconds: 0.5 };
/** Checks a second. While the node or the site is away, a request with days to spare is still taken. */
const LEAST_RATE = 0.1;

/**
 * The rate comes from counts in the database, so it includes the checks of other processes. What
 * those admit makes it seem lower, which errs on the safe side.
 */
export function createBacklog(options: BacklogOptions): Backlog {
  const { slots, batchSize, batchSeconds, leastSpare } = options;
  const measured = { ...FIRST_GUESS };
  let last: (Queued & { at: number }) | undefined;
  let admitted = 0;
  let uploads = 0;

  function rate(): number {
    return Math.max(measured.checks / measured.seconds, LEAST_RATE);
  }

  /** How much longer a request takes behind so many others than it would alone. */
  function secondsBehind(unchecked: number, checked: number): number {
    const forBatches = Math.floor((unchecked + checked) / batchSize) * batchSeconds;
    if (unchecked < slots) return forBatches;
    // Under load, there is always a batch on its way that the next must wait for.
    return Math.max(unchecked / rate(), forBatches) + batchSeconds;
  }

  function measure(checks: number, seconds: number, wasBusy: boolean): void {
    // An agent that ran out of work can do at least what it did.
    if (!wasBusy && checks <= rate() * seconds) return;
    const weight = Math.exp(-seconds / MEMORY);
    measured.checks = weight * measured.checks + checks;
    measured.seconds = weight * measured.seconds + seconds;
  }

  return {
    observe(count, at) {
      if (last) {
        const wasBusy = Math.min(last.unchecked, count.unchecked) >= slots;
        measure(last.unchecked + admitted - count.unchecked, at - last.at, wasBusy);
      }
      last = { ...count, at };
      admitted = 0;
      uploads = count.uploads;
    },

    admit(spare, isUpload = false) {
      const unchecked = (last?.unchecked ?? 0) + admitted;
      const wait = SAFETY * secondsBehind(unchecked, last?.checked ?? 0);
      // A long backlog of requests with distant expiries would shut out those that the offer invites.
      // The backend has a burst of its own, so that the site's users cannot shut it out.
      const allowed =
        (isUpload ? uploads : unchecked) < BURST ? spare : Math.min(spare, leastSpare);
      if (wait === 0 || wait <= allowed) {
        admitted++;
        if (isUpload) uploads++;
        return undefined;
      }
      const untilBurst = (unchecked - BURST + 1) / rate();
      const untilInTime = (wait - allowed) / SAFETY;
      const pause = wait <= spare ? Math.min(untilBurst, untilInTime) : untilInTime;
      return Math.min(Math.ceil(pause), MINUTE);
    },
  };
}
