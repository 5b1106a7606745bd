import { setImmediate, setTimeout as sleep } from "node:timers/promises";

/**
 * Returns a function whose callers share one call of `work`, and its result. That call begins after
 * all of them have come, so none gets an older answer than it would alone, and writes share one
 * sync to disk. Calls begin at least `gapMs` apart, which makes the groups larger under load and
 * costs nothing otherwise.
 */
export function grouped<Entry, Result>(
  work: (entries: Entry[]) => Promise<Result>,
  gapMs = 0,
): (entry: Entry) => Promise<Result> {
  const waiting: Entry[] = [];
  let next: Promise<Result> | undefined;
  let beganAt = -Infinity;

  async function workOnWaiting(): Promise<Result> {
    const pause = beganAt + gapMs - performance.now();
    await (pause > 0 ? sleep(pause) : setImmediate());
    next = undefined;
    beganAt = performance.now();
    return work(waiting.splice(0));
  }

  return (entry) => {
    waiting.push(entry);
    next ??= workOnWaiting();
    return next;
  };
}
