/** What all parts of one run share: its counts, its end, and what to clean up then. */
import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";

export interface Scope {
  /** How often each thing happened, by group and name. */
  counts: Record<string, Record<string, number>>;
  count(group: string, name: string, more?: number): void;
  signal: AbortSignal;
  /** Ends the run. Only the first reason is kept. */
  fail(reason: unknown): void;
  pause(ms: number): Promise<void>;
  defer(cleanUp: () => unknown): void;
  /** Cleans up, the last thing first. */
  close(): Promise<void>;
}

export function createScope(): Scope {
  const controller = new AbortController();
  const { signal } = controller;
  setMaxListeners(0, signal);
  const counts: Scope["counts"] = {};
  const cleanUps: (() => unknown)[] = [];
  return {
    counts,
    signal,
    count(group, name, more = 1) {
      const counted = (counts[group] ??= {});
      counted[name] = (counted[name] ?? 0) + more;
    },
    fail: (reason) => controller.abort(reason),
    pause: (ms) => sleep(ms, undefined, { signal }).catch(() => signal.throwIfAborted()),
    defer: (cleanUp) => void cleanUps.push(cleanUp),
    async close() {
      controller.abort(new Error("The run is over."));
      // One that fails must not leave the processes of the others behind.
      for (const cleanUp of cleanUps.reverse()) {
        await Promise.allSettled([Promise.resolve().then(cleanUp)]);
      }
    },
  };
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
