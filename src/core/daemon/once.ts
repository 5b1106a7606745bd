/** One pass over what a daemon would do now, for cron. */
import { setTimeout as sleep } from "node:timers/promises";
import { refused } from "../../base/errors";
import { tryLock } from "../../infrastructure/database/engine/locks";
import { alertOfUnknownJobs, createClockAlarm, createDatabaseAlarm } from "./alarms";
import { type Daemon, type RoleDefinition, type Handler, logFailure } from "./daemon";
import { createReader } from "./follow";
import { isDatabaseFailing } from "./health";
import { writeHeartbeat } from "./heartbeat";
import { runJob } from "./run-job";
import { type Scheduler, createScheduler } from "./scheduler";

/** A job that has claimed runs again at once, to report the payout. One that waits must not spin. */
const MOST_RUNS = 3;
const POLL_MS = 50;

interface Pass {
  now: number;
  failures: number;
}

/** Runs the jobs that are due, and those that they add. Returns how many failed. */
export async function runOnce(daemon: Daemon, definition: RoleDefinition): Promise<number> {
  const { session, queue, role } = daemon;
  const lock = await tryLock(session.db, `leader ${queue}`);
  if (!lock) {
    throw refused(
      "daemon-already-running",
      `Another ${role} is at work with this key and database, so this one is not needed.`,
      { role },
    );
  }
  const pass = { now: daemon.clock.now, failures: 0 };
  const schedulers = Object.entries(definition.jobs).map(([kind, handler]) =>
    schedulerFor(daemon, { kind, handler }, pass),
  );
  try {
    await writeHeartbeat(daemon).catch((error: unknown) => logFailure(daemon, error));
    await createClockAlarm(daemon)();
    await alertOfUnknownJobs(daemon, definition);
    await (await session.sender()).rebroadcast();
    await repeatWhileMore(createReader(daemon, definition));
    if (definition.adopt) await repeatWhileMore(definition.adopt);
    await runUntilIdle(schedulers);

    await daemon.jobs.save().catch((error: unknown) => logFailure(daemon, error));
    if (!isDatabaseFailing(daemon)) return pass.failures;
    await createDatabaseAlarm(daemon)();
    await runUntilIdle(schedulers);
    return pass.failures + 1;
  } finally {
    daemon.abort();
    await Promise.all(schedulers.map((scheduler) => scheduler.stop()));
    await lock.release();
  }
}

async function repeatWhileMore(step: () => Promise<boolean>): Promise<void> {
  let hasMore = true;
  while (hasMore) hasMore = await step();
}

async function runUntilIdle(schedulers: Scheduler[]): Promise<void> {
  const areIdle = (): boolean => schedulers.every((scheduler) => scheduler.isIdle());
  for (;;) {
    // A job that ends during the polls may add one of a kind that was polled before it.
    const wereIdle = areIdle();
    await Promise.all(schedulers.map((scheduler) => scheduler.poll()));
    if (wereIdle && areIdle()) return;
    await sleep(POLL_MS);
  }
}

function schedulerFor(
  daemon: Daemon,
  { kind, handler }: { kind: string; handler: Handler },
  pass: Pass,
): Scheduler {
  const runs = new Map<string, number>();
  const excluded = new Set<string>();
  return createScheduler({
    db: daemon.session.db,
    queue: daemon.queue,
    jobs: daemon.jobs,
    kind,
    limits: handler,
    now: () => pass.now,
    excluded,
    async run(job, slot) {
      const outcome = await runJob(daemon, handler, job, slot);
      if (outcome === "postponed") return;
      const count = (runs.get(job.key) ?? 0) + 1;
      runs.set(job.key, count);
      if (outcome === "failed") pass.failures++;
      if (outcome === "failed" || count === MOST_RUNS) excluded.add(job.key);
    },
    onError(error, key) {
      pass.failures++;
      if (key !== undefined) excluded.add(key);
      logFailure(daemon, error);
    },
  });
}
