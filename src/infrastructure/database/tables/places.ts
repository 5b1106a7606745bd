/** What this home knows of single URLs of an item that has several: its copies, or those under its prefix. */
import { hash } from "node:crypto";
import type { Database } from "../schema";
import type { Looks } from "./looks";

export interface PlaceLooks extends Looks {
  url: string;
  /** When this home last opened a public check of it. The chain hides which URL a check is about. */
  checkedAt?: number;
}

/** A time that is left out stays as it is. At least one must be given. */
export async function savePlace(db: Database, item: string, place: PlaceLooks): Promise<void> {
  const { url, foundAt, goneAt, checkedAt } = place;
  const times = { found_at: foundAt, gone_at: goneAt, checked_at: checkedAt };
  await db
    .insertInto("places")
    .values({ item, url_hash: hash("sha256", url), url, ...times })
    .onConflict((conflict) => conflict.columns(["item", "url_hash"]).doUpdateSet(times))
    .execute();
}

export async function placesOf(db: Database, item: string): Promise<PlaceLooks[]> {
  const query = db.selectFrom("places").selectAll().where("item", "=", item);
  const rows = await query.orderBy("url").execute();
  return rows.map((row) => ({
    url: row.url,
    foundAt: row.found_at ?? undefined,
    goneAt: row.gone_at ?? undefined,
    checkedAt: row.checked_at ?? undefined,
  }));
}
