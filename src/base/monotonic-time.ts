/**
 * Milliseconds for timeouts and pauses. It starts out as `Date.now()`, and does not follow when
 * the machine's clock is set.
 */
export function monotonicNow(): number {
  return performance.timeOrigin + performance.now();
}
