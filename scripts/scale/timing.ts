import { setTimeout as sleep } from "node:timers/promises";
import type { Running } from "./command";

const PATIENCE_MS = 600_000;
const FOLLOW_MS = 200;

export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)] ?? NaN;
}

/** The median time of `work`, over the inputs one after another. */
export async function medianMs<Input>(
  inputs: Input[],
  work: (input: Input) => Promise<unknown>,
): Promise<number> {
  const times: number[] = [];
  for (const input of inputs) {
    const began = performance.now();
    await work(input);
    times.push(performance.now() - began);
  }
  return median(times);
}

export function secondsSince(began: number): number {
  return (performance.now() - began) / 1000;
}

/** Waits for something that a daemon is to do. */
export async function waitFor(
  daemon: Running,
  what: string,
  isDone: () => boolean | Promise<boolean>,
  everyMs = 100,
): Promise<void> {
  const began = performance.now();
  while (!(await isDone())) {
    daemon.requireAlive();
    if (performance.now() - began > PATIENCE_MS) throw new Error(`Gave up waiting for ${what}.`);
    await sleep(everyMs);
  }
}

/** How far some work got, and in what time. */
export interface Progress {
  done: number;
  total: number;
  /** Until all was done, or until the cut-off. */
  seconds: number;
}

/** Follows a daemon's work until all of it is done, or for `cutoff` seconds. */
export async function follow(
  daemon: Running,
  countDone: () => number | Promise<number>,
  { total, cutoff }: { total: number; cutoff: number },
): Promise<Progress> {
  const began = performance.now();
  for (;;) {
    const done = await countDone();
    const seconds = secondsSince(began);
    if (done >= total || seconds >= cutoff) return { done, total, seconds };
    daemon.requireAlive();
    await sleep(FOLLOW_MS);
  }
}
