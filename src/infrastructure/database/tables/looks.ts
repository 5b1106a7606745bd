/** What this home saw of an item while it was due. Only clear answers count. */
import type { Database } from "../schema";
import { type LastProbe, saveProbe } from "./probes";

/** The last time of each, by the chain's clock. */
export interface Looks {
  foundAt?: number;
  goneAt?: number;
}

/** A time that is left out stays as it is. */
export async function saveLook(
  db: Database,
  item: string,
  { foundAt, goneAt }: Looks,
): Promise<void> {
  if (foundAt === undefined && goneAt === undefined) return;
  const times = { found_at: foundAt, gone_at: goneAt };
  await db
    .insertInto("looks")
    .values({ item, ...times })
    .onConflict((conflict) => conflict.column("item").doUpdateSet(times))
    .execute();
}

/** Keeps a probe that was made while the item was due: as the last one, and as a look if it is clear. */
export async function saveDueProbe(db: Database, item: string, probe: LastProbe): Promise<void> {
  await saveProbe(db, item, probe);
  if (probe.verdict === "found") await saveLook(db, item, { foundAt: probe.at });
  if (probe.verdict === "gone") await saveLook(db, item, { goneAt: probe.at });
}

export async function looksAt(db: Database, item: string): Promise<Looks> {
  const row = await db.selectFrom("looks").selectAll().where("item", "=", item).executeTakeFirst();
  return { foundAt: row?.found_at ?? undefined, goneAt: row?.gone_at ?? undefined };
}
