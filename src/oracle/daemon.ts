import { setTimeout as sleep } from "node:timers/promises";
import { CHECK_OPENED_TOPIC, decodeCheckOpened } from "../chain/events";
import { type Follower, createFollower } from "../chain/follower";
import { readEncryptionKey } from "../chain/reads";
import { checkAmount } from "../protocol/amounts";
import type { OpenedCheck } from "../protocol/check";
import { ForgetbondError, refused, systemCode } from "../protocol/errors";
import { HOUR, MINUTE, checkDuration } from "../protocol/times";
import type { Session } from "../session/session";
import { type CheckQueue, createCheckQueue } from "../store/checks";
import { encryptionKeyOf } from "./account";
import { type Attempts, type Oracle, advanceCheck } from "./answer";
import type { Log } from "./log";

export interface OracleOptions {
  /** The least fee, in wei, for which to answer. Default: what the gas for a report costs. */
  minFee?: bigint;
  /** Seconds by which the head block may trail this machine's clock. Default 5 minutes. */
  maxHeadAge?: number;
  log?: Log;
}

export interface RunningOracle {
  oracle: string;
  /** Abandons probes in progress. Their checks are taken up again at the next start. */
  stop(): Promise<void>;
}

const CHECKS_AT_ONCE = 8;
/** A check runs for an hour, so no older log matters. The rest is a margin. */
const LOOKBACK = HOUR + 10 * MINUTE;
const LONGEST_PAUSE_MS = 30_000;
/** How many polls pass between two looks at a check that only waits for others. */
const POLLS_WHILE_WAITING = 10;
const SILENT: Log = { info: () => {}, warn: () => {} };

/** Starts answering public checks. It outlasts a failing node, and runs until it is stopped. */
export async function runOracle(session: Session, options: OracleOptions): Promise<RunningOracle> {
  const { minFee, log = SILENT } = options;
  if (minFee !== undefined) checkAmount("least fee", minFee, 0n);
  const maxHeadAge = checkDuration("head age", options.maxHeadAge ?? 5 * MINUTE, 1);
  const sender = await session.sender();
  const key = await encryptionKeyOf(session);
  if ((await readEncryptionKey(session.contract, sender.address)) !== key.publicKey) {
    throw refused(
      `The oracle ${sender.address} is not listed; run \`forgetbond oracle init\` first.`,
    );
  }

  const controller = new AbortController();
  const oracle = { session, sender, key, log, signal: controller.signal, minFee, maxHeadAge };
  const queue = createCheckQueue(session.db, session.deployment, sender.address);
  const { node, deployment } = session;
  const follower = createFollower({
    node,
    address: deployment.contract,
    topic: CHECK_OPENED_TOPIC,
    lookback: LOOKBACK,
  });
  const worker = createWorker(oracle, queue);

  log.info({ oracle: sender.address, ...deployment }, "following the chain");
  const loops = Promise.all([
    repeat(oracle, () => follow(follower, queue)),
    repeat(oracle, () => worker.startReady()),
  ]);
  return {
    oracle: sender.address,
    async stop() {
      controller.abort();
      await loops;
      await worker.idle();
    },
  };
}

/** Queues new checks. Returns whether more blocks are waiting. */
async function follow(follower: Follower, queue: CheckQueue): Promise<boolean> {
  const step = await follower.next(await queue.cursor());
  if (step) await queue.advance(step.cursor, step.logs.map(decodeCheckOpened));
  return step?.atHead === false;
}

interface Worker {
  /** Starts as many waiting checks as there is room for. */
  startReady(): Promise<false>;
  idle(): Promise<unknown>;
}

function createWorker(oracle: Oracle, queue: CheckQueue): Worker {
  const { pollMs } = oracle.session.node;
  const running = new Map<string, Promise<void>>();
  const memory = new Map<string, Attempts>();
  const keyOf = ({ item, requester }: OpenedCheck): string => `${item} ${requester}`;

  async function work(check: OpenedCheck): Promise<void> {
    const { event } = check;
    const earlier = memory.get(keyOf(check));
    const attempts = earlier?.event === event ? earlier : { event, failures: 0 };
    memory.set(keyOf(check), attempts);
    try {
      if (await advanceCheck(oracle, check, attempts)) {
        memory.delete(keyOf(check));
        await queue.remove(check);
      } else {
        await queue.postpone(check, POLLS_WHILE_WAITING * pollMs);
      }
    } catch (error) {
      if (oracle.signal.aborted) return;
      oracle.log.warn({ item: check.item, cause: causeOf(error) }, "will try this check again");
      // If this fails too, the check is simply tried sooner.
      await queue.postpone(check, pauseAfter(++attempts.failures, pollMs)).catch(() => {});
    }
  }

  return {
    async startReady() {
      for (const check of await queue.ready(2 * CHECKS_AT_ONCE)) {
        const key = keyOf(check);
        if (running.size >= CHECKS_AT_ONCE || running.has(key)) continue;
        running.set(
          key,
          work(check).finally(() => running.delete(key)),
        );
      }
      return false;
    },
    idle: () => Promise.all(running.values()),
  };
}

/** Runs `step` until the oracle stops: again at once if it returns true, and slower if it fails. */
async function repeat(oracle: Oracle, step: () => Promise<boolean>): Promise<void> {
  const { session, log, signal } = oracle;
  const isStopped = (): boolean => signal.aborted;
  for (let failures = 0; !isStopped();) {
    try {
      const hasMore = await step();
      failures = 0;
      if (hasMore) continue;
    } catch (error) {
      failures++;
      if (!isStopped()) log.warn({ cause: causeOf(error) }, "will try again");
    }
    await sleep(pauseAfter(failures, session.node.pollMs), null, { signal }).catch(() => {});
  }
}

function pauseAfter(failures: number, pollMs: number): number {
  return Math.min(pollMs * 2 ** failures, LONGEST_PAUSE_MS);
}

/** Only our own messages are known to hold no secret. */
function causeOf(error: unknown): string {
  if (error instanceof ForgetbondError) return error.message;
  return systemCode(error) ?? (error instanceof Error ? error.name : "unknown");
}
