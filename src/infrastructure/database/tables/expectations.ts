/** What an owner expects an item to guarantee. It is kept apart from the item, which is shared. */
import type { Database } from "../schema";

/** In wei. */
export interface Expectation {
  /** What the item would have guaranteed when the owner was last asked to agree. */
  shown: bigint;
  /** The least that the owner has said it accepts. */
  minimum?: bigint;
}

/** It can be saved before its item, so that no signature exists without it. */
export async function saveExpectation(
  db: Database,
  item: string,
  { shown, minimum }: Expectation,
): Promise<void> {
  const amounts = { shown: String(shown), minimum: minimum === undefined ? null : String(minimum) };
  await db
    .insertInto("expectations")
    .values({ item, ...amounts })
    .onConflict((conflict) => conflict.column("item").doUpdateSet(amounts))
    .execute();
}

export async function expectationOf(db: Database, item: string): Promise<Expectation | undefined> {
  const query = db.selectFrom("expectations").select(["shown", "minimum"]);
  const row = await query.where("item", "=", item).executeTakeFirst();
  if (!row) return undefined;
  return {
    shown: BigInt(row.shown),
    ...(row.minimum !== null && { minimum: BigInt(row.minimum) }),
  };
}
