/** A home's batches by their numbers, for a daemon that follows them as they are made. */
import type { Deployment } from "../../../protocol/deployment";
import type { Database, Tables } from "../schema";
import { type StoredBatch, toBatch } from "./batches";

/** Those that are still being stored are included, since their numbers are taken. */
export async function batchesAfter(
  db: Database,
  { chainId, contract }: Deployment,
  after: number,
  limit: number,
): Promise<StoredBatch[]> {
  const rows = await db
    .selectFrom("batches")
    .selectAll()
    .where("number", ">", after)
    .where((where) => where.and({ chain_id: chainId, contract }))
    .orderBy("number")
    .limit(limit)
    .execute();
  return rows.map(toBatch);
}

export async function batchNumbered(
  db: Database,
  number: number,
): Promise<(StoredBatch & Pick<Tables["batches"], "state">) | undefined> {
  const row = await db
    .selectFrom("batches")
    .selectAll()
    .where("number", "=", number)
    .executeTakeFirst();
  return row && { ...toBatch(row), state: row.state };
}
