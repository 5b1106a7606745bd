import type { Database } from "./tables";

export async function replaceOrigins(
  db: Database,
  provider: string,
  origins: string[],
): Promise<void> {
  await db.transaction().execute(async (transaction) => {
    await transaction.deleteFrom("origins").where("provider", "=", provider).execute();
    for (const origin of new Set(origins)) {
      await transaction.insertInto("origins").values({ provider, origin }).execute();
    }
  });
}

export async function originsOf(db: Database, provider: string): Promise<string[]> {
  const rows = await db
    .selectFrom("origins")
    .select("origin")
    .where("provider", "=", provider)
    .orderBy("origin")
    .execute();
  return rows.map((row) => row.origin);
}
