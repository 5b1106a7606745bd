/** How far a daemon has read. While the database cannot be written, it reads on from memory. */
import {
  type Cursor,
  advanceCursor,
  loadCursor,
} from "../../infrastructure/database/tables/cursors";
import { addJobs, wakeJobs } from "../../infrastructure/jobs/job-table";
import type { Consequences, Daemon } from "./daemon";
import { isDatabaseFailing } from "./health";

export async function readCursor(daemon: Daemon, reader: string): Promise<Cursor | undefined> {
  const { db, deployment } = daemon.session;
  return daemon.unsavedCursors.get(reader) ?? loadCursor(db, deployment, reader);
}

export async function moveCursor(
  daemon: Daemon,
  to: { reader: string; cursor: Cursor },
  { add = [], wake = [], store }: Consequences,
): Promise<void> {
  const { session, queue, jobs, unsavedCursors } = daemon;

  async function inDatabase(): Promise<void> {
    // The stored cursor must not pass work that a crash would still lose.
    await jobs.save();
    await advanceCursor(session.db, session.deployment, to, async (transaction) => {
      await store?.(transaction);
      await addJobs(transaction, queue, add);
      await wakeJobs(transaction, queue, wake);
    });
    unsavedCursors.delete(to.reader);
  }

  async function inMemory(): Promise<void> {
    await jobs.add(add);
    await jobs.wake(wake);
    unsavedCursors.set(to.reader, to.cursor);
  }

  if (store) await inDatabase();
  else if (isDatabaseFailing(daemon)) await inMemory();
  else await inDatabase().catch(inMemory);
}
