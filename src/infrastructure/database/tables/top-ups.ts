/** What a provider's agent has spent of its budget. */
import type { Database } from "../schema";

/** A purpose counts once, at the most that was ever sent for it: the chain takes it only once. */
export async function saveTopUp(
  db: Database,
  queue: string,
  { purpose, amount, now }: { purpose: string; amount: bigint; now: number },
): Promise<void> {
  const earlier = await db
    .selectFrom("top_ups")
    .select("amount")
    .where((where) => where.and({ queue, purpose }))
    .executeTakeFirst();
  const most = earlier && BigInt(earlier.amount) > amount ? earlier.amount : String(amount);
  const latest = { amount: most, made_at: now };
  await db
    .insertInto("top_ups")
    .values({ queue, purpose, ...latest })
    .onConflict((conflict) => conflict.columns(["queue", "purpose"]).doUpdateSet(latest))
    .execute();
}

/** The sum since then, leaving one purpose aside. Older ones are forgotten. */
export async function toppedUpSince(
  db: Database,
  queue: string,
  since: number,
  except = "",
): Promise<bigint> {
  await db.deleteFrom("top_ups").where("queue", "=", queue).where("made_at", "<=", since).execute();
  const query = db.selectFrom("top_ups").select("amount").where("queue", "=", queue);
  const rows = await query.where("purpose", "!=", except).execute();
  return rows.reduce((sum, { amount }) => sum + BigInt(amount), 0n);
}

/** When the latest was made. */
export async function lastTopUp(db: Database, queue: string): Promise<number | undefined> {
  const query = db.selectFrom("top_ups").select("made_at").where("queue", "=", queue);
  return (await query.orderBy("made_at", "desc").limit(1).executeTakeFirst())?.made_at;
}

/** The name under which a daemon's spending on gas is kept, beside its top-ups. */
export function gasBudgetNameOf(queue: string): string {
  return `gas ${queue}`;
}

/** Dates to `now` the top-ups that a wrong clock put in the future, which would count for too long. */
export async function redateTopUps(db: Database, queue: string, now: number): Promise<void> {
  await db
    .updateTable("top_ups")
    .set({ made_at: now })
    .where("queue", "in", [queue, gasBudgetNameOf(queue)])
    .where("made_at", ">", now)
    .execute();
}
