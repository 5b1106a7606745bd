/**
 * A daemon's time. It counts on from the node's newest block with the monotonic clock, so neither a
 * wrong date on the machine nor a node that stops can move it. The machine's date is a second opinion.
 */
import { setTimeout as sleep } from "node:timers/promises";
import { MINUTE, wallClock } from "../../base/time";
import type { ChainNode } from "../../infrastructure/chain/rpc/node";
import type { StoredClock } from "../../infrastructure/database/tables/clocks";

/** A node that is `behind` answers, and has no recent block. */
export type NodeState = "live" | "behind" | "silent";

export interface Clock {
  /** The chain's time, by which jobs are planned. */
  readonly now: number;
  /** The earliest that it may be: not ahead by the node's word alone. Go by it to destroy. */
  readonly earliest: number;
  /** The latest that it may be. Go by it for what can be undone, such as hiding. */
  readonly latest: number;
  readonly node: NodeState;
  /** The seconds by which the machine's date is ahead, or zero if the two agree. */
  readonly skew: number;
  /** How often `now` has turned out to have been far ahead. */
  readonly setbacks: number;
  /** Asks the node, and returns `now`. */
  read(): Promise<number>;
  /** Notices whether a local chain's clock has jumped. No other chain's can. */
  catchUp(): Promise<void>;
  /** What the next start needs to know, once there is anything. */
  toStored(): StoredClock | undefined;
}

/** Clocks that are this close agree. A chain that is not local makes blocks more often than this. */
export const TOLERANCE = 10 * MINUTE;

/** How many polls in a row the node may miss. */
const POLLS_MISSED = 15;
const POLLS_AT_THE_START = 60;
/** Less than a watcher and its oracles take to act on a jump. */
const FRESH_MS = 50;
const READ_TIMEOUT_MS = 2_000;

/** A time on chain, and when that was by the monotonic clock. */
interface Anchor {
  time: number;
  at: number;
}

function countFrom({ time, at }: Anchor): number {
  return time + (performance.now() - at) / 1000;
}

export function createClock(
  node: Pick<ChainNode, "time" | "isLocal" | "pollMs">,
  stored?: StoredClock,
): Clock {
  let anchor: Anchor = { time: stored?.confirmed ?? 0, at: performance.now() };
  /** The last anchor that was not far ahead of the machine's date. */
  let confirmed = anchor;
  const startedAt = anchor.at;
  let setbacks = 0;
  let offset = stored?.offset ?? 0;
  /** The time that the node gave last, and when. */
  let head: { time: number; readAt: number } | undefined;
  let catchingUp = { askedAt: -Infinity, done: Promise.resolve() };

  const now = (): number => Math.floor(countFrom(anchor));

  function note(time: number): void {
    const previous = head?.time;
    head = { time, readAt: performance.now() };
    if (node.isLocal) {
      anchor = { time, at: head.readAt };
      offset = wallClock() - time;
      return;
    }
    if (time === previous) return;
    const counted = countFrom(anchor);
    const leastOfOurs = Math.min(counted, Date.now() / 1000);
    // Both the count and the date say that this block is old.
    if (leastOfOurs - time > TOLERANCE) return;
    anchor = { time: Math.max(time, leastOfOurs), at: head.readAt };
    if (counted - anchor.time > TOLERANCE) setbacks++;
    if (skew() >= 0) confirmed = anchor;
    // One block may be the last of a node that is stuck. Only a second shows that it tells the time.
    if (previous !== undefined && time > previous) offset = wallClock() - now();
  }

  async function read(): Promise<number> {
    note(await node.time());
    return now();
  }

  function nodeState(): NodeState {
    if (!head || performance.now() - head.readAt > POLLS_MISSED * node.pollMs) return "silent";
    return now() - head.time > TOLERANCE ? "behind" : "live";
  }

  function skew(): number {
    const ahead = wallClock() - now();
    // A local chain is moved ahead on purpose.
    const isOff = ahead > TOLERANCE || (!node.isLocal && -ahead > TOLERANCE);
    return head && isOff ? ahead : 0;
  }

  function earliest(): number {
    if (skew() >= 0) return now();
    return Math.min(now(), Math.max(Math.floor(countFrom(confirmed)), wallClock()));
  }

  function latest(): number {
    // A machine that has just booted may have a wrong date, and a node that is about to say so.
    if (!head && performance.now() - startedAt < POLLS_AT_THE_START * node.pollMs) return now();
    if (nodeState() !== "live") return Math.max(now(), wallClock() - offset);
    return skew() === 0 ? Math.max(now(), wallClock()) : now();
  }

  async function readBriefly(): Promise<void> {
    await Promise.race([read(), sleep(READ_TIMEOUT_MS, 0, { ref: false })]).catch(() => {});
  }

  return {
    get now() {
      return now();
    },
    get earliest() {
      return earliest();
    },
    get setbacks() {
      return setbacks;
    },
    get latest() {
      return latest();
    },
    get node() {
      return nodeState();
    },
    get skew() {
      return skew();
    },
    read,
    catchUp() {
      if (node.isLocal && performance.now() - catchingUp.askedAt > FRESH_MS) {
        catchingUp = { askedAt: performance.now(), done: readBriefly() };
      }
      return catchingUp.done;
    },
    toStored: () => ((head ?? stored) ? { time: now(), confirmed: earliest(), offset } : undefined),
  };
}
