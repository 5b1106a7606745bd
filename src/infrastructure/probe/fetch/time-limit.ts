import { Stop } from "../../http/connections";
import { NoAnswer } from "../../http/no-answer";
import { LIMITS } from "../limits";

/** The time that one visit may take. Waiting for a slot at the host, or to retry, does not count. */
export interface TimeLimit {
  /** Runs one request against what is left, and stops it when that is used up. */
  run<Result>(request: (stop: Stop) => Promise<Result>): Promise<Result>;
  /** Counts other work against the limit, so that a chain of costly pages ends too. */
  count<Result>(work: () => Result): Promise<Awaited<Result>>;
  /** Extends the limit for a body that has come this far. */
  earn(bytes: number): void;
}

/** A large file gets more time as it arrives. A drip or an endless body earns none. */
export function createTimeLimit(expectedBytes: number, cancel?: AbortSignal): TimeLimit {
  let spentMs = 0;
  let allowedMs = LIMITS.baseMs;

  async function run<Result>(request: (stop: Stop) => Promise<Result>): Promise<Result> {
    cancel?.throwIfAborted();
    const stop = new Stop();
    const start = performance.now();
    let timer: NodeJS.Timeout | undefined;
    let giveUp = (): void => {};
    try {
      // A name lookup or a tunnel cannot be stopped, so this ends without waiting for them.
      return await new Promise<Result>((resolve, reject) => {
        giveUp = () => {
          reject(new NoAnswer(`it took more than ${Math.round(allowedMs / 1000)} seconds`, true));
          stop.aborted = true;
          stop.emit("abort");
        };
        function watch(): void {
          const leftMs = allowedMs - spentMs - (performance.now() - start);
          if (leftMs > 0) timer = setTimeout(watch, leftMs);
          else giveUp();
        }
        cancel?.addEventListener("abort", giveUp);
        watch();
        if (!stop.aborted) request(stop).then(resolve, reject);
      });
    } finally {
      clearTimeout(timer);
      cancel?.removeEventListener("abort", giveUp);
      spentMs += performance.now() - start;
    }
  }

  async function count<Result>(work: () => Result): Promise<Awaited<Result>> {
    const start = performance.now();
    const result = await work();
    spentMs += performance.now() - start;
    return result;
  }

  function earn(bytes: number): void {
    const earnedMs = (Math.min(bytes, expectedBytes) / LIMITS.earningRate) * 1000;
    allowedMs = Math.max(allowedMs, Math.min(LIMITS.baseMs + earnedMs, LIMITS.longestMs));
  }

  return { run, count, earn };
}
