/** How far a daemon has read. While the database cannot be written, it reads on from memory. */
import { type Cursor, advanceCursor, loadCursor } from "../store/cursors";
import { type NewJob, addJobs, wakeJobs } from "../store/jobs";
import type { Database } from "../store/tables";
import type { Daemon } from "./daemon";
import { isDatabaseFailing } from "./health";

/** What follows from the blocks or the rows that were read. */
export interface Consequences {
  add?: NewJob[];
  wake?: string[];
  /** Runs in the transaction that moves the cursor. With this, nothing can go on from memory. */
  store?: (transaction: Database) => Promise<void>;
}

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
