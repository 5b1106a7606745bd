/** Finds the items that delete a URL as one of their post's copies. */
import { groupsOf } from "../../../base/lists";
import type { Database, Tables } from "../schema";
import { urlKey } from "./batch-draft";

const ROWS_AT_ONCE = 2_000;

/** Saving a row twice is harmless. */
export async function saveCopies(db: Database, rows: Tables["copies"][]): Promise<void> {
  for (const some of groupsOf(rows, ROWS_AT_ONCE)) {
    const insert = db.insertInto("copies").values(some);
    await insert.onConflict((conflict) => conflict.doNothing()).execute();
  }
}

/** The ids of the items that may have a copy at each URL. Other URLs can have the same key. */
export async function possibleHolders(db: Database, urls: string[]): Promise<Tables["copies"][]> {
  const rows: Tables["copies"][] = [];
  for (const some of groupsOf(urls, ROWS_AT_ONCE)) {
    const query = db.selectFrom("copies").selectAll().where("key", "in", some.map(urlKey));
    rows.push(...(await query.execute()));
  }
  return rows;
}
