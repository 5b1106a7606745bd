/** A home's items a page at a time. A page costs the same wherever it is. */
import { type SelectQueryBuilder, sql } from "kysely";
import type { Deployment } from "../../../protocol/deployment";
import type { ItemRecord } from "../../../protocol/request";
import type { Database, Tables } from "../schema";
import type { Search } from "../search-query";
import { KEY_DIGITS, type KeyKind, idKey, urlKey } from "./batch-draft";
import { recordsAt } from "./batch-items";
import { type StoredBatch, batchesOf, toBatch } from "./batches";
import { IS_DISMISSED } from "./dismissals";
import { type ActionFilter, matching, mayNeedAction } from "./item-filters";
import { findItems } from "./items";

/**
 * An item's place in the order of saving. One that was saved by itself has its position and two
 * zeros. One in a batch has the position that the batch follows, the batch's number, and its leaf.
 */
export type Bookmark = [position: number, batch: number, leaf: number];

export interface ItemFilter {
  /** In a provider's batches, whose items are packed, it finds only an id or a whole URL. */
  search?: Search;
  /** Only the dismissed items, or only the others. Default: both. */
  isDismissed?: boolean;
  /** Only those that may need action from their owner, which leaves out a provider's batches. */
  openBusiness?: ActionFilter;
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
  /** The place of each. */
  marks: Bookmark[];
  /** From where to go on, if there is more that way. */
  older?: Bookmark;
  newer?: Bookmark;
}

type Leaf = { mark: Bookmark; stored: StoredBatch; leaf: number };
type Entry = Leaf | { mark: Bookmark; id: string };

export async function pageOfItems(
  db: Database,
  deployment: Deployment,
  request: PageRequest,
): Promise<ItemPage> {
  const { from, towards, size } = request;
  const sign = towards === "older" ? -1 : 1;
  const inBatches = await entriesInBatches(db, deployment, request);
  const entries = [...(await savedEntries(db, deployment, request)), ...inBatches]
    .filter(({ mark }) => !from || sign * compare(mark, from) > 0)
    .sort((a, b) => sign * compare(a.mark, b.mark));

  const page = entries.slice(0, size);
  const near = from && page[0]?.mark;
  const far = entries.length > size ? page.at(-1)?.mark : undefined;
  if (towards === "newer") page.reverse();
  const batched = await recordsAt(
    db,
    page.filter((entry) => "stored" in entry),
  );
  const records: ItemRecord[] = [];
  for (const entry of page) {
    records.push(...("id" in entry ? await findItems(db, entry.id) : batched.splice(0, 1)));
  }
  const marks = page.map(({ mark }) => mark);
  return towards === "older"
    ? { records, marks, older: far, newer: near }
    : { records, marks, older: near, newer: far };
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
  { from, towards, size, filter: { search, isDismissed, openBusiness } }: PageRequest,
): Promise<Entry[]> {
  let query = savedItems(db, deployment);
  if (from) query = query.where("position", towards === "older" ? "<=" : ">=", from[0]);
  if (search) query = query.where(await matching(db, search));
  if (openBusiness) query = query.where(mayNeedAction(db, openBusiness));
  if (isDismissed !== undefined) {
    query = isDismissed ? query.where(IS_DISMISSED) : query.where("is_dismissed", "is", null);
  }
  // An item that is in a batch too is listed there, unless only its words are searched for.
  // Written so that SQLite does not walk through the index of batches, which is not in order.
  if (!search || search.url || search.idPrefix) {
    query = query.where(sql`coalesce(batch, 0)`, "=", 0);
  }
  const rows = await query
    .select(["id", "position"])
    .orderBy("position", towards === "older" ? "desc" : "asc")
    .limit(size + 2)
    .execute();
  return rows.map(({ id, position }) => ({ id, mark: [position, 0, 0] }));
}

async function entriesInBatches(
  db: Database,
  deployment: Deployment,
  request: PageRequest,
): Promise<Entry[]> {
  const { search, isDismissed, openBusiness } = request.filter;
  if (isDismissed || openBusiness) return [];
  if (search) return matchingLeaves(db, deployment, request, search);
  return batchedEntries(db, deployment, request);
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

/** The items in batches with the search's id or whole URL. */
async function matchingLeaves(
  db: Database,
  deployment: Deployment,
  { from, towards, size }: PageRequest,
  { idPrefix, url }: Search,
): Promise<Leaf[]> {
  const keys = keysFor({ idPrefix, url });
  if (!keys) return [];
  let query = batchesOf(db, deployment)
    .innerJoin("batch_keys", "batch_keys.batch", "batches.number")
    .clearSelect()
    .selectAll("batches")
    .select("leaf")
    .where("kind", "=", keys.kind)
    .where((it) => it.between("key", keys.least, keys.most));
  if (from) {
    const mark = sql`(${from[0]}, ${from[1]}, ${from[2]})`;
    query = query.where(sql`(follows, number, leaf)`, towards === "older" ? "<" : ">", mark);
  }
  const direction = towards === "older" ? "desc" : "asc";
  const rows = await query
    .orderBy("follows", direction)
    .orderBy("number", direction)
    .orderBy("leaf", direction)
    .limit(size + 2)
    .execute();
  const leaves = rows.map((row): Leaf => {
    const { follows, number, leaf } = row;
    return { stored: toBatch(row), leaf, mark: [follows, number, leaf] };
  });
  // Another item can have the same key.
  const records = await recordsAt(db, leaves);
  return leaves.filter((_, index) =>
    idPrefix ? records[index]?.id.startsWith(idPrefix) : records[index]?.opening.url === url,
  );
}

function keysFor({
  idPrefix,
  url,
}: Omit<Search, "words">): { kind: KeyKind; least: number; most: number } | undefined {
  if (url) return { kind: "url", least: urlKey(url), most: urlKey(url) };
  if (!idPrefix) return undefined;
  const keyWith = (digit: string): number => idKey(idPrefix.padEnd(2 + KEY_DIGITS, digit));
  return { kind: "id", least: keyWith("0"), most: keyWith("f") };
}

function compare(a: Bookmark, b: Bookmark): number {
  return a[0] - b[0] || a[1] - b[1] || a[2] - b[2];
}
