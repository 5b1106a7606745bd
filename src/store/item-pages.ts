/** A home's items a page at a time. A page costs the same wherever it is. */
import { type SelectQueryBuilder, sql } from "kysely";
import type { Deployment } from "../protocol/deployment";
import type { ItemRecord } from "../protocol/request";
import { recordsAt } from "./batch-items";
import { type StoredBatch, batchesOf, toBatch } from "./batches";
import { findItems } from "./items";
import type { Database, Tables } from "./tables";

/**
 * An item's place in the order of saving. One that was saved by itself has its position and two
 * zeros. One in a batch has the position that the batch follows, the batch's number, and its leaf.
 */
export type Bookmark = [position: number, batch: number, leaf: number];

/** Any of these leaves out a provider's batches, whose items are packed. */
export interface ItemFilter {
  /** A part of the URL, in any case. */
  text?: string;
  expiredBy?: number;
  wasFound?: boolean;
}

export interface PageRequest {
  /** The page next to this bookmark. Without one, it is the newest page, or else the oldest. */
  from?: Bookmark;
  towards: "older" | "newer";
  size: number;
  filter: ItemFilter;
}

export interface ItemPage {
  /** Newest first. */
  records: ItemRecord[];
  /** From where to go on, if there is more that way. */
  older?: Bookmark;
  newer?: Bookmark;
}

type Entry = { mark: Bookmark } & ({ id: string } | { stored: StoredBatch; leaf: number });

export async function pageOfItems(
  db: Database,
  deployment: Deployment,
  request: PageRequest,
): Promise<ItemPage> {
  const { from, towards, size, filter } = request;
  const sign = towards === "older" ? -1 : 1;
  const isFiltered = Object.values(filter).some(Boolean);
  const entries = [
    ...(await savedEntries(db, deployment, request, isFiltered)),
    ...(isFiltered ? [] : await batchedEntries(db, deployment, request)),
  ]
    .filter(({ mark }) => !from || sign * compare(mark, from) > 0)
    .sort((a, b) => sign * compare(a.mark, b.mark));

  const page = entries.slice(0, size);
  const [near, far] = [
    from && page[0]?.mark,
    entries.length > size ? page.at(-1)?.mark : undefined,
  ];
  if (towards === "newer") page.reverse();
  const batched = await recordsAt(
    db,
    page.filter((entry) => "stored" in entry),
  );
  const records: ItemRecord[] = [];
  for (const entry of page) {
    records.push(...("id" in entry ? await findItems(db, entry.id) : batched.splice(0, 1)));
  }
  return towards === "older"
    ? { records, older: far, newer: near }
    : { records, older: near, newer: far };
}

export async function countItems(db: Database, deployment: Deployment): Promise<number> {
  const count = async (query: SavedItems): Promise<number> =>
    (await query.select(({ fn }) => fn.countAll<number>().as("n")).executeTakeFirstOrThrow()).n;
  // Each of the two reads an index alone, where one query would read every row.
  const saved = await count(savedItems(db, deployment));
  const ofBatches = batchesOf(db, deployment).clearSelect();
  const twice = await count(
    db.selectFrom("items").where("batch", "in", ofBatches.select("number")),
  );
  const batches = await ofBatches.select("batch").execute();
  return batches.reduce(
    (sum, { batch }) => sum + (JSON.parse(batch) as { count: number }).count,
    saved - twice,
  );
}

type SavedItems = SelectQueryBuilder<Tables, "items", object>;

function savedItems(db: Database, { chainId, contract }: Deployment): SavedItems {
  return db.selectFrom("items").where((it) => it.and({ chain_id: chainId, contract }));
}

/** Enough for the page and one more, counting the bookmark's own. */
async function savedEntries(
  db: Database,
  deployment: Deployment,
  { from, towards, size, filter: { text, expiredBy, wasFound } }: PageRequest,
  isFiltered: boolean,
): Promise<Entry[]> {
  let query = savedItems(db, deployment);
  if (from) query = query.where("position", towards === "older" ? "<=" : ">=", from[0]);
  // Written so that SQLite does not walk through the index of batches, which is not in order.
  if (!isFiltered) query = query.where(sql`coalesce(batch, 0)`, "=", 0);
  if (expiredBy) query = query.where("expiry", "<=", expiredBy);
  if (wasFound) {
    const found = db.selectFrom("probes").select("item").where("verdict", "=", "found");
    query = query.where("id", "in", found);
  }
  if (text) {
    const pattern = `%${text.toLowerCase().replace(/[!%_]/g, "!$&")}%`;
    // By itself, this reads the index of URLs and not the items, which are many times as large.
    const matches = db
      .selectFrom("items")
      .select("position")
      .where(sql<boolean>`lower(url) like ${pattern} escape '!'`);
    query = query.where("position", "in", matches);
  }
  const rows = await query
    .select(["id", "position"])
    .orderBy("position", towards === "older" ? "desc" : "asc")
    .limit(size + 2)
    .execute();
  return rows.map(({ id, position }) => ({ id, mark: [position, 0, 0] }));
}

async function batchedEntries(
  db: Database,
  deployment: Deployment,
  { from, towards, size }: PageRequest,
): Promise<Entry[]> {
  const isOlder = towards === "older";
  let query = batchesOf(db, deployment);
  if (from) {
    query = query.where(
      sql`(follows, number)`,
      isOlder ? "<=" : ">=",
      sql`(${from[0]}, ${from[1]})`,
    );
  }
  const direction = isOlder ? "desc" : "asc";
  const rows = await query
    .orderBy("follows", direction)
    .orderBy("number", direction)
    .limit(size + 2)
    .execute();
  return rows.map(toBatch).flatMap((stored) => {
    const { follows, number, batch } = stored;
    const edge = isOlder ? batch.count - 1 : 0;
    const start = from?.[1] === number ? from[2] : edge;
    return Array.from({ length: size + 2 }, (_, step) => start + (isOlder ? -step : step))
      .filter((leaf) => leaf >= 0 && leaf < batch.count)
      .map((leaf): Entry => ({ stored, leaf, mark: [follows, number, leaf] }));
  });
}

function compare(a: Bookmark, b: Bookmark): number {
  return a[0] - b[0] || a[1] - b[1] || a[2] - b[2];
}
