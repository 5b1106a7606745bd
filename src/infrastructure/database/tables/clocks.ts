/** The last time that each daemon knew, for when it starts without a node or finds it was wrong. */
import { sql } from "kysely";
import type { Database } from "../schema";

export interface StoredClock {
  /** By the chain's clock. */
  time: number;
  /** As much of that time as did not rest on the node's word alone. */
  confirmed: number;
  /** The seconds by which the machine's clock was ahead of that. */
  offset: number;
}

export function loadClock(db: Database, queue: string): Promise<StoredClock | undefined> {
  return db
    .selectFrom("clocks")
    .select(["chain_time as time", "confirmed_time as confirmed", "machine_offset as offset"])
    .where("queue", "=", queue)
    .executeTakeFirst();
}

export async function saveClock(db: Database, queue: string, clock: StoredClock): Promise<void> {
  const row = {
    chain_time: clock.time,
    confirmed_time: clock.confirmed,
    machine_offset: clock.offset,
  };
  // SQLite writes nothing for a row that stays the same, and this write must test the disk.
  await db.deleteFrom("clocks").where("queue", "=", queue).execute();
  await db
    .insertInto("clocks")
    .values({ queue, ...row })
    .onConflict((conflict) => conflict.column("queue").doUpdateSet(row))
    .execute();
}

/** Whether a daemon that has a job for the item has run since then, by the machine's clock. */
export async function hasDaemonRun(db: Database, item: string, since: number): Promise<boolean> {
  const running = db
    .selectFrom("clocks")
    .select("queue")
    .where(sql`chain_time + machine_offset`, ">=", since);
  const job = await db
    .selectFrom("jobs")
    .select("key")
    .where("queue", "in", running)
    .where((it) => it.and({ key: item, kind: "item" }))
    .executeTakeFirst();
  return job !== undefined;
}
