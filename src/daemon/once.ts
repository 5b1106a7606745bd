/** One pass over what a daemon would do now, for cron. */
import { Semaphore } from "async-mutex";
import { refused } from "../protocol/errors";
import { tryLock } from "../store/engine/locks";
import { type Job, dueJobs } from "../store/jobs";
import type { Daemon, Duties } from "./daemon";
import { createReader } from "./follow";
import { runJob } from "./turn";

const JOBS_AT_ONCE = 500;
/** A job that has claimed runs again at once, to tell of the payout. One that waits must not spin. */
const MOST_RUNS = 3;

/** Runs the jobs that are due, and those that they add. Returns how many failed. */
export async function runOnce(daemon: Daemon, duties: Duties): Promise<number> {
  const { session, queue, role } = daemon;
  const lock = await tryLock(session.db, `leader ${queue}`);
  if (!lock) {
    throw refused(
      `Another ${role} is at work with this key and database, so this one is not needed.`,
    );
  }
  try {
    await (await session.sender()).tend();
    for (const step of [createReader(daemon, duties.events), duties.adopt]) while (await step?.());

    const passes = Object.keys(duties.jobs).map((kind) => createPass(daemon, duties, kind));
    const tally = { runs: 0, failures: 0 };
    for (let before = -1; before < tally.runs;) {
      before = tally.runs;
      for (const pass of passes) {
        const outcomes = await pass();
        tally.runs += outcomes.length;
        tally.failures += outcomes.filter((wentWell) => !wentWell).length;
      }
    }
    return tally.failures;
  } finally {
    daemon.abort();
    await lock.release();
  }
}

/** Returns a function that runs the next jobs of one kind, and says how each went. */
function createPass(daemon: Daemon, duties: Duties, kind: string): () => Promise<boolean[]> {
  const { session, queue, clock } = daemon;
  const turns = new Semaphore(duties.jobs[kind]?.slots ?? 1);
  const runs = new Map<string, number>();
  const spent = new Set<string>();

  async function run(job: Job): Promise<boolean> {
    const wentWell = await runJob(daemon, duties, job);
    const count = (runs.get(job.key) ?? 0) + 1;
    runs.set(job.key, count);
    if (!wentWell || count === MOST_RUNS) spent.add(job.key);
    return wentWell;
  }

  return async () => {
    const limit = JOBS_AT_ONCE + spent.size;
    const due = await dueJobs(session.db, queue, { kind, now: clock.now, limit });
    const fresh = due.filter(({ key }) => !spent.has(key));
    return Promise.all(fresh.map((job) => turns.runExclusive(() => run(job))));
  };
}
