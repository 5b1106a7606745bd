/**
 * The life of a daemon. Of all processes with one role, key and database, one leads: it follows the
 * chain and finds new work. On PostgreSQL the others run jobs too; on SQLite they stand by.
 */
import { setImmediate, setTimeout as sleep } from "node:timers/promises";
import { isShared } from "../../infrastructure/database/database";
import { type Lock, tryLock } from "../../infrastructure/database/engine/locks";
import * as alarms from "./alarms";
import {
  type Daemon,
  type DaemonOptions,
  type RoleDefinition,
  type Handler,
  type RunningDaemon,
  logFailure,
} from "./daemon";
import { createReader } from "./follow";
import { checkHealth, showAmount, showGauges } from "./health";
import { writeHeartbeat } from "./heartbeat";
import { type Listener, type Service, listen } from "./listener";
import { NODE_LANE, pauseAfter, runJob } from "./run-job";
import { type Scheduler, createScheduler } from "./scheduler";

/** It runs again at once if it returns true. */
type Step = () => Promise<unknown>;

interface Leadership {
  elect: Step;
  isHeld(): boolean;
  mayWork(): boolean;
  release(): Promise<void>;
}

/** How long work in progress gets to end by itself. */
const SHUTDOWN_GRACE_MS = 3_000;
/** How often the pause after a failure doubles. Deadlines wait for these loops to notice that a fault is over. */
const MOST_DOUBLINGS = 4;

export async function startDaemon(
  daemon: Daemon,
  definition: RoleDefinition,
  options: DaemonOptions,
): Promise<RunningDaemon> {
  const { session, log, address } = daemon;
  await alarms.alertOfUnknownJobs(daemon, definition);
  await writeHeartbeat(daemon).catch((error: unknown) => logFailure(daemon, error));
  const listener = await startListener(daemon, definition, options);
  const leadership = createLeadership(daemon);
  const schedulers = Object.entries(definition.jobs).map(([kind, handler]) =>
    createScheduler({
      db: session.db,
      queue: daemon.queue,
      jobs: daemon.jobs,
      kind,
      limits: handler,
      now: () => (leadership.mayWork() ? dueBy(daemon, handler) : undefined),
      run: (job, slot) => runJob(daemon, handler, job, slot),
      onError: (error) => logFailure(daemon, error),
    }),
  );
  const loops = startLoops(daemon, definition, { leadership, schedulers });
  log.info(
    { [daemon.role]: address, ...session.deployment, listening: listener?.url },
    "following the chain",
  );

  let stopping: Promise<void> | undefined;
  async function stop(): Promise<void> {
    daemon.abort();
    const jobsEnded = Promise.all(schedulers.map((scheduler) => scheduler.stop()));
    const saved = jobsEnded.then(() => daemon.jobs.save());
    const ended = Promise.allSettled([listener?.close(), saved, ...loops]);
    // A call to a node that hangs is left behind. Whatever it belongs to is done again.
    await Promise.race([ended, sleep(SHUTDOWN_GRACE_MS, null, { ref: false })]);
    await leadership.release();
  }
  return {
    url: listener?.url,
    stop() {
      stopping ??= stop();
      return stopping;
    },
  };
}

async function startListener(
  daemon: Daemon,
  definition: RoleDefinition,
  options: DaemonOptions,
): Promise<Listener | undefined> {
  if (options.listen === undefined) return undefined;
  const service: Service = {
    log: daemon.log,
    metrics: daemon.metrics,
    signal: daemon.signal,
    advice: daemon.session.advice,
    routes: definition.routes,
    callerOf: definition.callerOf,
    checkHealth: () => checkHealth(daemon, definition),
    showGauges: () => showGauges(daemon, definition),
  };
  try {
    return await listen(service, { ...options, listen: options.listen });
  } catch (error) {
    daemon.abort();
    throw error;
  }
}

function createLeadership({ session, queue, metrics, log }: Daemon): Leadership {
  let lock: Lock | undefined;
  const isHeld = (): boolean => lock?.isHeld() ?? false;
  return {
    async elect() {
      if (isHeld()) return;
      await lock?.release();
      lock = await tryLock(session.db, `leader ${queue}`);
      metrics.show("leader", "1 if this process follows the chain.", Number(!!lock));
      if (lock) log.info({}, "leading");
    },
    isHeld,
    mayWork: () => isShared(session.db) || isHeld(),
    release: async () => lock?.release().catch(() => {}),
  };
}

/** The time by which a handler's jobs are due, or undefined while none of them can run. */
function dueBy({ clock }: Daemon, handler: Handler): number | undefined {
  if (handler.isReady?.() === false) return undefined;
  if (clock.node === "live") return clock.now;
  if (handler.worksWithoutNode) return clock.latest;
  // Only what is due at any time is tried, so that its failures are logged.
  return clock.node === "silent" ? 0 : clock.now;
}

function startLoops(
  daemon: Daemon,
  definition: RoleDefinition,
  { leadership, schedulers }: { leadership: Leadership; schedulers: Scheduler[] },
): Promise<void>[] {
  const { clock, jobs, session } = daemon;
  const every = (polls: number, step: Step): Promise<void> => repeat(daemon, polls, step);
  const asLeader = (polls: number, step: Step): Promise<void> =>
    every(polls, async () => leadership.isHeld() && step());

  return [
    every(5, leadership.elect),
    every(1, () => clock.read()),
    every(5, async () => clock.node !== "silent" && definition.prepare?.()),
    every(30, () => showBalance(daemon)),
    every(5, () => writeHeartbeat(daemon)),
    every(5, async () => clock.node === "live" && jobs.wakeLane(NODE_LANE)),
    // These two are about this machine. No process leads while PostgreSQL is away.
    every(5, alarms.createDatabaseAlarm(daemon)),
    every(5, alarms.createClockAlarm(daemon)),
    asLeader(5, alarms.createNodeAlarm(daemon)),
    asLeader(5, alarms.createDeadlineAlarm(daemon)),
    asLeader(1, createReader(daemon, definition)),
    asLeader(30, createReader(daemon, definition, { trailing: true })),
    asLeader(1, async () => definition.adopt?.()),
    // Any worker may hold transactions that it could not store.
    every(5, async () => leadership.mayWork() && (await session.sender()).rebroadcast()),
    ...schedulers.map((scheduler) => every(1, () => scheduler.poll())),
  ];
}

async function showBalance(daemon: Daemon): Promise<void> {
  const balance = await daemon.session.node.rpc.getBalance(daemon.address);
  showAmount(daemon, "balance", "What the key holds, for gas.", balance);
}

/** Runs `step` every few polls until the daemon stops, and less often while it fails. */
async function repeat(daemon: Daemon, polls: number, step: Step): Promise<void> {
  const { session, signal } = daemon;
  const { pollMs } = session.node;
  let failures = 0;
  while (!signal.aborted) {
    try {
      const hasMore = await step();
      failures = 0;
      if (hasMore === true) {
        await setImmediate();
        continue;
      }
    } catch (error) {
      failures++;
      logFailure(daemon, error);
    }
    const pause = Math.max(polls * pollMs, pauseAfter(Math.min(failures, MOST_DOUBLINGS), pollMs));
    await sleep(pause, null, { signal }).catch(() => {});
  }
}
