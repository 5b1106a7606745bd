import type { Database, Tables } from "../schema";

export type LastProbe = Omit<Tables["probes"], "item">;

export async function saveProbe(db: Database, item: string, probe: LastProbe): Promise<void> {
  await db
    .insertInto("probes")
    .values({ item, ...probe })
    .onConflict((conflict) => conflict.column("item").doUpdateSet(probe))
    .execute();
}

export function lastProbeOf(db: Database, item: string): Promise<LastProbe | undefined> {
  const query = db.selectFrom("probes").select(["at", "verdict", "reason"]);
  return query.where("item", "=", item).executeTakeFirst();
}
