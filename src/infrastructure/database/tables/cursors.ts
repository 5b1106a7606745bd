import type { Deployment } from "../../../protocol/deployment";
import type { Database } from "../schema";

/** How far a daemon has read: a block, or a row of a table, which has no hash. */
export interface Cursor {
  number: number;
  hash: string;
}

export function loadCursor(
  db: Database,
  { chainId, contract }: Deployment,
  reader: string,
): Promise<Cursor | undefined> {
  return db
    .selectFrom("cursors")
    .select(["block_number as number", "block_hash as hash"])
    .where((where) => where.and({ chain_id: chainId, contract, reader }))
    .executeTakeFirst();
}

export async function saveCursor(
  db: Database,
  { chainId, contract }: Deployment,
  reader: string,
  cursor: Cursor,
): Promise<void> {
  const block = { block_number: cursor.number, block_hash: cursor.hash };
  await db
    .insertInto("cursors")
    .values({ chain_id: chainId, contract, reader, ...block })
    .onConflict((conflict) =>
      conflict.columns(["chain_id", "contract", "reader"]).doUpdateSet(block),
    )
    .execute();
}

/** Moves the cursor and does the work in one transaction, so that a crash loses neither. */
export async function advanceCursor(
  db: Database,
  deployment: Deployment,
  { reader, cursor }: { reader: string; cursor: Cursor },
  work: (transaction: Database) => Promise<void>,
): Promise<void> {
  await db.transaction().execute(async (transaction) => {
    await saveCursor(transaction, deployment, reader, cursor);
    await work(transaction);
  });
}
