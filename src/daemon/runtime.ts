/**
 * The life of a daemon. Of all processes with one role, key and database, one leads: it follows the
 * chain and hands out jobs. On PostgreSQL the others work on those too; on SQLite they stand by.
 */
import { setImmediate, setTimeout as sleep } from "node:timers/promises";
import { MINUTE } from "../protocol/times";
import { isShared } from "../store/database";
import { type Dispatcher, createLocalDispatcher } from "../store/engine/dispatch";
import { type Lock, tryLock } from "../store/engine/locks";
import { createSharedDispatcher } from "../store/engine/shared-dispatch";
import type { Daemon, DaemonOptions, Duties, RunningDaemon } from "./daemon";
import { createReader } from "./follow";
import { checkHealth, isNodeFailing, isNodeSilent, showAmount, showGauges } from "./health";
import { type Service, listen } from "./http";
import { causeOf } from "./log";
import { tell } from "./notices";
import { pauseAfter, runJob } from "./turn";

/** How long work in progress gets to end by itself. */
const PATIENCE_MS = 3_000;
const ALERT_AFTER_MS = 5 * MINUTE * 1000;

export async function startDaemon(
  daemon: Daemon,
  duties: Duties,
  options: DaemonOptions,
): Promise<RunningDaemon> {
  const { session, log, address, clock } = daemon;
  const dispatcher = await createDispatcher(daemon, duties);
  const service: Service = {
    ...{ log, metrics: daemon.metrics, signal: daemon.signal },
    ...{ routes: duties.routes, callerOf: duties.callerOf },
    checkHealth: () => checkHealth(daemon, duties),
    showGauges: () => showGauges(daemon, duties),
  };
  const listener =
    options.listen === undefined
      ? undefined
      : await listen(service, { ...options, listen: options.listen }).catch(
          async (error: unknown) => {
            daemon.abort();
            await dispatcher.stop();
            throw error;
          },
        );

  let lock: Lock | undefined;
  async function elect(): Promise<void> {
    if (lock?.isHeld()) return;
    await lock?.release();
    lock = await tryLock(session.db, `leader ${daemon.queue}`);
    daemon.metrics.show("leader", "1 if this process follows the chain.", Number(!!lock));
    if (lock) log.info({}, "leading");
  }
  const asLeader =
    (step: Step): Step =>
    async () =>
      lock?.isHeld() && step();
  const sender = await session.sender();

  const loops = [
    repeat(daemon, 5, elect),
    repeat(daemon, 1, () => readClock(daemon)),
    repeat(daemon, 30, () => readAccount(daemon)),
    repeat(daemon, 5, asLeader(createNodeAlarm(daemon))),
    repeat(daemon, 1, asLeader(createReader(daemon, duties.events))),
    repeat(daemon, 30, asLeader(createReader(daemon, duties.events, { trailing: true }))),
    repeat(
      daemon,
      1,
      asLeader(async () => duties.adopt?.()),
    ),
    repeat(
      daemon,
      5,
      asLeader(() => sender.tend()),
    ),
    // Without a node, only what is due at any time can get anywhere, such as a notice.
    repeat(
      daemon,
      1,
      asLeader(() => dispatcher.dispatch(isNodeSilent(daemon) ? 0 : clock.now)),
    ),
  ];
  log.info(
    { [daemon.role]: address, ...session.deployment, listening: listener?.url },
    "following the chain",
  );

  let stopping: Promise<void> | undefined;
  async function stop(): Promise<void> {
    daemon.abort();
    const ended = Promise.allSettled([listener?.close(), dispatcher.stop(), ...loops]);
    // A call to a node that hangs is left behind. Whatever it belongs to is done again.
    await Promise.race([ended, sleep(PATIENCE_MS, null, { ref: false })]);
    await lock?.release().catch(() => {});
  }
  return { url: listener?.url, stop: () => (stopping ??= stop()) };
}

async function createDispatcher(daemon: Daemon, duties: Duties): Promise<Dispatcher> {
  const { db } = daemon.session;
  const slots = Object.entries(duties.jobs).map(([kind, it]) => [kind, it.slots] as const);
  return (isShared(db) ? createSharedDispatcher : createLocalDispatcher)({
    db,
    queue: daemon.queue,
    slots: Object.fromEntries(slots),
    run: async (job) => {
      await runJob(daemon, duties, job);
    },
    onError: (error) => warn(daemon, error),
  });
}

async function readClock({ session, clock }: Daemon): Promise<void> {
  Object.assign(clock, { now: await session.node.now(), readAt: Date.now() });
}

async function readAccount(daemon: Daemon): Promise<void> {
  const { node } = daemon.session;
  daemon.clock.minedAt = (await node.block("latest")).timestamp;
  const balance = await node.rpc.getBalance(daemon.address);
  showAmount(daemon, "balance", "What the key holds, for gas.", balance);
}

function createNodeAlarm(daemon: Daemon): Step {
  let [failingSince, isRaised] = [Infinity, false];
  return async () => {
    failingSince = isNodeFailing(daemon) ? Math.min(failingSince, Date.now()) : Infinity;
    if (isRaised === Date.now() - failingSince > ALERT_AFTER_MS) return;
    const text = "The node does not answer or has no new blocks, so all work waits.";
    await tell(
      daemon,
      isRaised
        ? { type: "node-back", text: "The node answers again." }
        : { type: "node-down", isAlert: true, text },
    );
    isRaised = !isRaised;
  };
}

/** It runs again at once if it returns true. */
type Step = () => Promise<unknown>;

/** Runs `step` every few polls until the daemon stops, and less often while it fails. */
async function repeat(daemon: Daemon, polls: number, step: Step): Promise<void> {
  const { session, signal } = daemon;
  const { pollMs } = session.node;
  for (let failures = 0; !signal.aborted;) {
    try {
      const hasMore = await step();
      failures = 0;
      if (hasMore === true) {
        await setImmediate();
        continue;
      }
    } catch (error) {
      failures++;
      warn(daemon, error);
    }
    const pause = Math.max(polls * pollMs, pauseAfter(failures, pollMs));
    await sleep(pause, null, { signal }).catch(() => {});
  }
}

function warn({ log, signal }: Daemon, error: unknown): void {
  if (!signal.aborted) log.warn({ cause: causeOf(error) }, "will try again");
}
