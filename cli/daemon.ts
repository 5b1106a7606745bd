/**
 * What the commands that run a daemon share: their options, the approval, the log and the shutdown.
 */
import { keccak256 } from "ethers";
import { type Client, ForgetbondError } from "../src";
import type { DaemonOptions, RunningDaemon } from "../src/core/daemon/daemon";
import { parseListenAddress } from "../src/core/daemon/listener";
import type { Log } from "../src/core/daemon/log";
import { optional } from "./define";
import { keepHeapSmall } from "./heap";
import type { Invocation } from "./invocation";
import { parseCount } from "./settings";
import { stopRequested } from "./shutdown";

export interface DaemonFlags {
  listen?: string;
  rate?: string;
  behindProxy?: boolean;
}

export function daemonOptions(
  { listen, rate, behindProxy }: DaemonFlags,
  port: number,
): DaemonOptions {
  if (listen !== undefined) parseListenAddress(listen);
  return {
    listen: listen ?? String(port),
    behindProxy,
    rate: optional(rate, (text) => parseCount("rate", text)),
  };
}

/**
 * Asks for approval once, before the daemon starts, and not for each transaction.
 * `spending` completes the sentence "On chain 1, …".
 */
export function runUnattended<Result>(
  run: Invocation,
  spending: string,
  work: (client: Client, log: Log) => Promise<Result>,
  { mayLackNode = false } = {},
): Promise<Result> {
  async function begin(client: Client): Promise<Result> {
    const cost = `On chain ${client.deployment.chainId}, ${spending} without asking again.`;
    if (!client.isLocal && !(await run.askApproval(cost))) {
      throw new ForgetbondError("NOT_APPROVED", "Cancelled: nothing was started.", {
        reason: "not-approved",
      });
    }
    // Daemons hash a lot. This changes the whole process, so the library does not do it.
    const { loadKeccak } = await import("../src/protocol/crypto/keccak.js");
    keccak256.register((await loadKeccak()).bytes);
    keepHeapSmall();
    return work(client, await createLog());
  }
  return run.withClient(begin, { approve: undefined, notify: undefined, mayLackNode });
}

/** Waits for a signal, and stops the daemon. `announce` runs once the signal handlers are set. */
export async function untilStopped(daemon: RunningDaemon, announce: () => void): Promise<void> {
  const stopping = stopRequested();
  announce();
  await stopping;
  await daemon.stop();
}

export async function createLog(): Promise<Log> {
  const { pino } = await import("pino");
  const formatters = { level: (level: string): object => ({ level }) };
  const logger = pino(
    { base: undefined, timestamp: pino.stdTimeFunctions.isoTime, formatters },
    process.stderr,
  );
  return { info: logger.info.bind(logger), warn: logger.warn.bind(logger) };
}
