import { LIMITS } from "../limits";
import { NoAnswer } from "../no-answer";

/** The time that one visit may take. Waiting for a turn at the host, or to retry, is free. */
export interface TimeLimit {
  /** Runs one request against what is left. Its signal aborts when that is used up. */
  run<Result>(request: (signal: AbortSignal) => Promise<Result>): Promise<Result>;
  /** Extends the limit for a body that has come this far. */
  earn(bytes: number): void;
}

/** A large file gets more time as it arrives. A drip or an endless body earns none. */
export function createTimeLimit(expectedBytes: number, cancel?: AbortSignal): TimeLimit {
  let spentMs = 0;
  let allowedMs = LIMITS.baseMs;

  async function run<Result>(request: (signal: AbortSignal) => Promise<Result>): Promise<Result> {
    cancel?.throwIfAborted();
    const controller = new AbortController();
    const start = performance.now();
    let timer: NodeJS.Timeout | undefined;
    let stop: (reason?: unknown) => void = () => {};
    const onCancel = (): void => stop(cancel?.reason);
    // A name lookup or a tunnel cannot be aborted, so the request is raced as well.
    const stopped = new Promise<never>((_resolve, reject) => {
      stop = (reason) => {
        reject(reason instanceof Error ? reason : new Error("cancelled"));
        controller.abort();
      };
    });
    function watch(): void {
      const leftMs = allowedMs - spentMs - (performance.now() - start);
      if (leftMs > 0) timer = setTimeout(watch, leftMs);
      else stop(new NoAnswer(`it took more than ${Math.round(allowedMs / 1000)} seconds`, true));
    }
    cancel?.addEventListener("abort", onCancel);
    watch();
    try {
      return await Promise.race([stopped, request(controller.signal)]);
    } finally {
      clearTimeout(timer);
      cancel?.removeEventListener("abort", onCancel);
      spentMs += performance.now() - start;
    }
  }

  function earn(bytes: number): void {
    const earnedMs = (Math.min(bytes, expectedBytes) / LIMITS.earningRate) * 1000;
    allowedMs = Math.max(allowedMs, Math.min(LIMITS.baseMs + earnedMs, LIMITS.longestMs));
  }

  return { run, earn };
}
