import { setTimeout as sleep } from "node:timers/promises";
import type { Running } from "./command";

const PATIENCE_MS = 600_000;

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
