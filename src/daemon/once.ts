/** One pass over what a daemon would do now, for cron. */
import { Semaphore } from "async-mutex";
import { refused } from "../protocol/errors";
import { dueJobs } from "../store/jobs";
import { tryLock } from "../store/locks";
import type { Daemon, Duties } from "./daemon";
import { createReader } from "./follow";
import { runJob } from "./turn";

const JOBS_AT_ONCE = 500;

/** Runs each job that is due once, and those that they add. Returns how many failed. */
export async function runOnce(daemon: Daemon, duties: Duties): Promise<number> {
  const { session, queue, clock, role } = daemon;
  const lock = await tryLock(session.db, `leader ${queue}`);
  if (!lock) {
    throw refused(
      `Another ${role} is at work with this key and database, so this one is not needed.`,
    );
  }
  try {
    await (await session.sender()).tend();
    for (const step of [createReader(daemon, duties.events), duties.adopt]) while (await step?.());

    const seen = new Set<string>();
    let failures = 0;
    for (let before = -1; before < seen.size;) {
      before = seen.size;
      for (const [kind, { slots }] of Object.entries(duties.jobs)) {
        const due = await dueJobs(session.db, queue, { kind, now: clock.now, limit: JOBS_AT_ONCE });
        const fresh = due.filter(({ key }) => seen.size < seen.add(`${kind} ${key}`).size);
        const turns = new Semaphore(slots);
        const outcomes = await Promise.all(
          fresh.map((job) => turns.runExclusive(() => runJob(daemon, duties, job))),
        );
        failures += outcomes.filter((wentWell) => !wentWell).length;
      }
    }
    return failures;
  } finally {
    daemon.abort();
    await lock.release();
  }
}
