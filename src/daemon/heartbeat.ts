/** A daemon's regular write. It shows whether the database takes any, and records the time. */
import { type StoredClock, loadClock, saveClock } from "../store/clocks";
import { keepSpareRoom } from "../store/database";
import { wakePlanned } from "../store/jobs";
import type { Database } from "../store/tables";
import { redateTopUps } from "../store/top-ups";
import { TOLERANCE } from "./clock";
import type { Daemon } from "./daemon";
import { adoptAgain } from "./items";

export async function beat(daemon: Daemon): Promise<void> {
  const { session, jobs, clock, seen } = daemon;
  try {
    await jobs.save();
    const time = clock.toStored();
    if (time) await session.db.transaction().execute((on) => recordTime(daemon, on, time));
    seen.isWriteFailing = false;
  } catch (error) {
    seen.isWriteFailing = true;
    throw error;
  }
  keepSpareRoom(session.db);
}

async function recordTime(daemon: Daemon, transaction: Database, now: StoredClock): Promise<void> {
  const last = await loadClock(transaction, daemon.queue);
  const isLive = daemon.clock.node === "live";
  // A release that recorded no time went by the machine's date, which may have been wrong.
  const wasWrong = !last || last.time - now.time > TOLERANCE;
  if (wasWrong && !isLive) return;
  if (wasWrong) await planAgain(daemon, transaction, now.time);
  await saveClock(transaction, daemon.queue, now);
}

/** Undoes what a clock that was ahead has left: jobs that sleep too long, or that ended too soon. */
async function planAgain(daemon: Daemon, transaction: Database, now: number): Promise<void> {
  await wakePlanned(transaction, daemon.queue);
  await adoptAgain(daemon, transaction);
  await redateTopUps(transaction, daemon.queue, now);
}
