/** A daemon's regular write. It shows whether the database takes any, and records the time. */
import { keepSpareRoom } from "../../infrastructure/database/database";
import type { Database } from "../../infrastructure/database/schema";
import {
  type StoredClock,
  loadClock,
  saveClock,
} from "../../infrastructure/database/tables/clocks";
import { redateTopUps } from "../../infrastructure/database/tables/top-ups";
import { wakePlanned } from "../../infrastructure/jobs/job-table";
import { TOLERANCE } from "./clock";
import type { Daemon } from "./daemon";
import { adoptAgain } from "./items";

export async function writeHeartbeat(daemon: Daemon): Promise<void> {
  const { session, jobs, clock, seen } = daemon;
  try {
    await jobs.save();
    const time = clock.toStored();
    const { setbacks } = clock;
    const isRecorded =
      time && (await session.db.transaction().execute((on) => recordTime(daemon, on, time)));
    if (isRecorded) {
      seen.recordedTime = time.time;
      seen.setbacks = setbacks;
    }
    seen.isWriteFailing = false;
  } catch (error) {
    seen.isWriteFailing = true;
    throw error;
  }
  keepSpareRoom(session.db);
}

/** A node that jumps ahead may be wrong, and a restart must know that plans were made by its time. */
export async function recordJump(daemon: Daemon): Promise<void> {
  const { clock, seen } = daemon;
  const hasJumped = clock.skew < 0 && clock.now - seen.recordedTime > TOLERANCE;
  if (hasJumped && !seen.isWriteFailing) await writeHeartbeat(daemon).catch(() => {});
}

/** Returns whether it recorded the time. Only a node that is live can show that the last time was wrong. */
async function recordTime(
  daemon: Daemon,
  transaction: Database,
  now: StoredClock,
): Promise<boolean> {
  const { clock, seen, queue } = daemon;
  const last = await loadClock(transaction, queue);
  // A release that recorded no time went by the machine's date, which may have been wrong.
  const wasWrong = !last || last.time - now.time > TOLERANCE || clock.setbacks > seen.setbacks;
  if (wasWrong && clock.node !== "live") return false;
  if (wasWrong) await planAgain(daemon, transaction, now.time);
  await saveClock(transaction, queue, now);
  return true;
}

/** Undoes what a clock that was ahead has left: jobs that sleep too long, or that ended too soon. */
async function planAgain(daemon: Daemon, transaction: Database, now: number): Promise<void> {
  await wakePlanned(transaction, daemon.queue);
  await adoptAgain(daemon, transaction);
  await redateTopUps(transaction, daemon.queue, now);
}
