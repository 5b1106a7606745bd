/** The items that an owner has hidden from its lists. Nothing of them is deleted. */
import { sql } from "kysely";
import type { Deployment } from "../../../protocol/deployment";
import type { Database } from "../schema";

/** Spelled out, since a partial index is not used for a parameter. */
export const IS_DISMISSED = sql<boolean>`is_dismissed = 1`;

/** Returns false for an item in one of this home's own batches, which has no such mark. */
export async function setDismissed(db: Database, id: string, value: boolean): Promise<boolean> {
  const { numUpdatedRows } = await db
    .updateTable("items")
    .set({ is_dismissed: value ? 1 : null })
    .where("id", "=", id)
    .where("batch", "is", null)
    .executeTakeFirst();
  return numUpdatedRows > 0n;
}

export async function isDismissed(db: Database, id: string): Promise<boolean> {
  const query = db.selectFrom("items").select("is_dismissed").where("id", "=", id);
  return (await query.executeTakeFirst())?.is_dismissed === 1;
}

export async function countDismissed(
  db: Database,
  { chainId, contract }: Deployment,
): Promise<number> {
  const { total } = await db
    .selectFrom("items")
    .select(({ fn }) => fn.countAll<number>().as("total"))
    .where((it) => it.and({ chain_id: chainId, contract }))
    .where(IS_DISMISSED)
    .executeTakeFirstOrThrow();
  return total;
}
