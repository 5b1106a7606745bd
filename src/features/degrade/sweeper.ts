import { setImmediate, setTimeout as sleep } from "node:timers/promises";
import type { Daemon } from "../../core/daemon/daemon";
import { causeOf } from "../../core/daemon/log";

export interface Sweeper {
  /** Whether its last try went wrong. */
  isFailing(): boolean;
  /** Resolves once the signal has stopped it. */
  stopped: Promise<void>;
}

const PAUSE_MS = 250;

/**
 * Erases what has expired, first before it resolves and then several times a second. This is no
 * job, since it must go on while the node or the database fails. `sweep` says whether there is more.
 */
export async function startSweeper(
  { log, signal }: Pick<Daemon, "log" | "signal">,
  sweep: () => Promise<boolean>,
): Promise<Sweeper> {
  let isFailing = false;
  async function sweepAll(): Promise<void> {
    try {
      while ((await sweep()) && !signal.aborted) await setImmediate();
      isFailing = false;
    } catch (error) {
      if (!isFailing) log.warn({ cause: causeOf(error) }, "cannot erase what has expired");
      isFailing = true;
    }
  }
  async function repeat(): Promise<void> {
    while (await sleep(PAUSE_MS, true, { signal }).catch(() => false)) await sweepAll();
  }
  await sweepAll();
  return { isFailing: () => isFailing, stopped: repeat() };
}
