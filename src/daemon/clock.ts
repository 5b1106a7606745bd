import { setTimeout as sleep } from "node:timers/promises";
import { wallClock } from "../protocol/times";
import type { Daemon } from "./daemon";

export interface Clock {
  /** The later of the machine's time and the chain's, so that neither alone can make it late. */
  now(): number;
  /** Notices whether a local chain's clock has jumped. No other chain's can. */
  catchUp(): Promise<void>;
}

/** Less than a watcher and its oracles take to act on a jump. */
const FRESH_MS = 50;
const PATIENCE_MS = 2_000;

export function createClock({ session: { node }, clock }: Daemon): Clock {
  let [caught, askedAt, reading] = [0, -Infinity, Promise.resolve()];

  async function read(): Promise<void> {
    const late = sleep(PATIENCE_MS, 0, { ref: false });
    const time = await Promise.race([node.now(), late]).catch(() => 0);
    caught = Math.max(caught, time);
  }

  return {
    now() {
      const sinceRead = Math.max(Date.now() - clock.readAt, 0) / 1000;
      return Math.max(wallClock(), Math.floor(clock.now + sinceRead), caught);
    },
    catchUp() {
      if (node.isLocal && performance.now() - askedAt > FRESH_MS) {
        [askedAt, reading] = [performance.now(), read()];
      }
      return reading;
    },
  };
}
