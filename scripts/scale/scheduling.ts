/** The three things that a daemon does to its queue, timed on that daemon's own database. */
import { randomBytes } from "node:crypto";
import { DAY, wallClock } from "../../src/base/time";
import type { Database } from "../../src/infrastructure/database/schema";
import { addJobs, dueJobs, wakeJobs } from "../../src/infrastructure/jobs/job-table";
import { medianMs } from "./timing";

export interface Scheduling {
  pollMs: number;
  /** These two include the sync to disk. */
  addMs: number;
  wakeMs: number;
}

const ROUNDS = 201;

/** The daemon must have stopped, since the jobs that this adds belong to no item. */
export async function measureScheduling(db: Database, queue: string): Promise<Scheduling> {
  const now = wallClock();
  const keys = Array.from({ length: ROUNDS }, () => `0x${randomBytes(32).toString("hex")}`);
  return {
    pollMs: await medianMs(keys, () => dueJobs(db, queue, { kind: "item", now, limit: 8 })),
    addMs: await medianMs(keys, (key) =>
      addJobs(db, queue, [{ kind: "item", key, at: now + 100 * DAY }]),
    ),
    wakeMs: await medianMs(keys, (key) =>
      db.transaction().execute((transaction) => wakeJobs(transaction, queue, [key])),
    ),
  };
}
