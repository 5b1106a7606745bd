/** How long transactions have waited, even if the machine's clock is or was wrong. */
import { monotonicNow } from "../../../base/monotonic-time";

interface DatedVersion {
  nonce: number;
  hash: string;
  sentAt: number;
}

export interface Ages {
  /** Starts the time of a version that this process has just signed. */
  start(version: DatedVersion): void;
  /** In milliseconds. Only the first call for a version uses the machine's clock. */
  of(version: DatedVersion): number;
}

/** A version that is forgotten is only dated again from its `sentAt`. */
const MOST_NONCES = 4_096;
/** How far another worker's clock may be ahead without being wrong. */
const TOLERATED_SKEW_MS = 30_000;

export function createAges(): Ages {
  /** When each version began to wait, by nonce and then by hash. */
  const starts = new Map<number, Map<string, number>>();

  function recordAge({ nonce, hash }: DatedVersion, age: number): void {
    const versions = starts.get(nonce) ?? new Map<string, number>();
    versions.set(hash, monotonicNow() - age);
    starts.set(nonce, versions);
    const [oldest] = starts.keys();
    if (oldest !== undefined && starts.size > MOST_NONCES) starts.delete(oldest);
  }

  function ageAtFirstSight({ nonce, sentAt }: DatedVersion): number {
    const age = Date.now() - sentAt;
    if (age >= -TOLERATED_SKEW_MS) return Math.max(age, 0);
    // A date in the future tells nothing. A replacement inherits it, and is new if this process
    // knew the nonce without it. Any other counts as old, or a short run would never reprice it.
    return starts.has(nonce) ? 0 : Infinity;
  }

  return {
    start: (version) => recordAge(version, 0),
    of(version) {
      const start = starts.get(version.nonce)?.get(version.hash);
      if (start !== undefined) return monotonicNow() - start;
      const age = ageAtFirstSight(version);
      recordAge(version, age);
      return age;
    },
  };
}
