import { sql } from "kysely";
import { isShared } from "../engine/backend";
import type { Database } from "../schema";

/** What a provider has said of its sites. */
export interface Sites {
  /** The sites that it answers for. */
  origins: string[];
  /** URLs that show what those sites leave of deleted content. */
  tombstones: string[];
  /** Where it is willing to promise that content appears at no URL at all. */
  prefixes: string[];
}

/** Replaces the lists that are given, and keeps the others. */
export async function saveSites(
  db: Database,
  provider: string,
  sites: Partial<Sites>,
): Promise<void> {
  await db.transaction().execute(async (transaction) => {
    // Two at once would not see each other's rows, and leave a mix of both lists.
    if (isShared(db)) await sql`lock table sites in exclusive mode`.execute(transaction);
    for (const kind of ["origins", "tombstones", "prefixes"] as const) {
      if (!sites[kind]) continue;
      await transaction
        .deleteFrom("sites")
        .where((where) => where.and({ provider, kind }))
        .execute();
      for (const url of new Set(sites[kind])) {
        await transaction.insertInto("sites").values({ provider, kind, url }).execute();
      }
    }
  });
}

export async function sitesOf(db: Database, provider: string): Promise<Sites> {
  const rows = await db
    .selectFrom("sites")
    .selectAll()
    .where("provider", "=", provider)
    .orderBy("url")
    .execute();
  const urlsOf = (kind: keyof Sites): string[] =>
    rows.filter((row) => row.kind === kind).map(({ url }) => url);
  return {
    origins: urlsOf("origins"),
    tombstones: urlsOf("tombstones"),
    prefixes: urlsOf("prefixes"),
  };
}
