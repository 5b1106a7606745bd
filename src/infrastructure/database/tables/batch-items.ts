/** Reading the items in a provider's batches. */
import type { ExpressionBuilder, Expression, SqlBool } from "kysely";
import type { Deployment } from "../../../protocol/deployment";
import { type ItemRecord, parseRequest } from "../../../protocol/request";
import { NODE_LENGTH, siblingsOf } from "../../../protocol/tree";
import type { Database, Tables } from "../schema";
import { KEY_DIGITS, type KeyKind, PAGE_ITEMS, idKey, unpackPage, urlKey } from "./batch-draft";
import { PAGE_NODES, type StoredBatch, loadPage, toBatch } from "./batches";

/** An item's place in a batch, and its request as text. */
interface Leaf {
  stored: StoredBatch;
  leaf: number;
  request: string;
}

/** The pages of trees that have been asked for. Neighbouring items share nearly all of them. */
type TreePages = Map<string, Promise<Buffer>>;

/** What is needed to recognise an item that has been promised before. */
export interface BatchedItem {
  stored: StoredBatch;
  id: string;
  url: string;
  owner: string;
  expiry: number;
}

/** More leaves than can share a key, whether by chance or because an item was batched again. */
const MOST_CANDIDATES = 50;

/** Up to two items whose id starts with the prefix, each with its latest receipt. */
export async function findBatchedItems(
  db: Database,
  prefix: string,
): Promise<{ record: ItemRecord; batch: number }[]> {
  const from = idKey(prefix.padEnd(2 + KEY_DIGITS, "0"));
  const to = idKey(prefix.padEnd(2 + KEY_DIGITS, "f"));
  const leaves = new Map<string, Leaf>();
  const candidates = await leavesBy(db, "id", (it) => it.between("key", from, to), MOST_CANDIDATES);
  for (const leaf of candidates) {
    const { id } = JSON.parse(leaf.request) as ItemRecord;
    if (id.startsWith(prefix)) leaves.set(id, leaf);
  }
  return Promise.all(
    [...leaves.values()]
      .slice(0, 2)
      .map(async (leaf) => ({ record: await toRecord(db, leaf), batch: leaf.stored.number })),
  );
}

/** Those of the ids or URLs whose key is in some batch. Other items can have the same key. */
export async function possiblyBatched(
  db: Database,
  kind: KeyKind,
  names: string[],
): Promise<string[]> {
  const keyOf = kind === "id" ? idKey : urlKey;
  const rows = await db
    .selectFrom("batch_keys")
    .select("key")
    .where("kind", "=", kind)
    .where("key", "in", names.map(keyOf))
    .execute();
  const keys = new Set(rows.map(({ key }) => key));
  return names.filter((name) => keys.has(keyOf(name)));
}

/** A few of the items at a URL. */
export async function batchedRecordsAt(db: Database, url: string): Promise<ItemRecord[]> {
  const leaves = await leavesBy(db, "url", (it) => it("key", "=", urlKey(url)), MOST_CANDIDATES);
  const records = await Promise.all(leaves.slice(-5).map((leaf) => toRecord(db, leaf)));
  return records.filter(({ opening }) => opening.url === url);
}

/** All the items at any of the URLs, and perhaps a few others. This skips their validation. */
export async function batchedAt(
  db: Database,
  deployment: Deployment,
  urls: string[],
): Promise<BatchedItem[]> {
  const leaves = await leavesBy(db, "url", (it) => it("key", "in", urls.map(urlKey)));
  const items: BatchedItem[] = [];
  for (const { stored, request } of leaves) {
    const { chainId, contract, id, opening, terms } = JSON.parse(request) as ItemRecord;
    if (chainId !== deployment.chainId || contract !== deployment.contract) continue;
    items.push({ stored, id, url: opening.url, owner: terms.owner, expiry: terms.expiry });
  }
  return items;
}

/** The last `count` items of a batch, last first. */
export function lastItemsOf(
  db: Database,
  stored: StoredBatch,
  count: number,
): Promise<ItemRecord[]> {
  const last = stored.batch.count - 1;
  const places = Array.from({ length: Math.min(count, last + 1) }, (_, back) => ({
    stored,
    leaf: last - back,
  }));
  return recordsAt(db, places);
}

export async function recordsAt(
  db: Database,
  places: { stored: StoredBatch; leaf: number }[],
): Promise<ItemRecord[]> {
  const treePages: TreePages = new Map();
  return Promise.all((await withRequests(db, places)).map((leaf) => toRecord(db, leaf, treePages)));
}

/** A batch's requests in the order of the tree, a page at a time. */
export async function* requestsOf(
  db: Database,
  { number, batch }: StoredBatch,
): AsyncGenerator<string[]> {
  // Each page is unpacked on another thread, while the one before is in use.
  let unpacking = unpackPage(await loadPage(db, number, "items", 0));
  for (let page = 1; page * PAGE_ITEMS < batch.count; page++) {
    const [bytes, requests] = await Promise.all([loadPage(db, number, "items", page), unpacking]);
    unpacking = unpackPage(bytes);
    unpacking.catch(() => {});
    yield requests;
  }
  yield await unpacking;
}

export async function loadTree(db: Database, { number }: StoredBatch): Promise<Buffer> {
  const pages: Buffer[] = [];
  for (;;) {
    const page = await loadPage(db, number, "tree", pages.length);
    if (page.length === 0) return Buffer.concat(pages);
    pages.push(page);
  }
}

/** In the order of their keys, and of their batches. */
async function leavesBy(
  db: Database,
  kind: KeyKind,
  filter: (it: ExpressionBuilder<Tables, "batch_keys" | "batches">) => Expression<SqlBool>,
  limit = Number.MAX_SAFE_INTEGER,
): Promise<Leaf[]> {
  const rows = await db
    .selectFrom("batch_keys")
    .innerJoin("batches", "batches.number", "batch_keys.batch")
    .selectAll("batches")
    .select("leaf")
    .where("kind", "=", kind)
    .where(filter)
    .where("state", "!=", "partial")
    .orderBy("key")
    .orderBy("batch_keys.batch")
    .limit(limit)
    .execute();
  const batches = new Map<number, StoredBatch>();
  const places = rows.map((row) => {
    const stored = batches.get(row.number) ?? toBatch(row);
    batches.set(row.number, stored);
    return { stored, leaf: row.leaf };
  });
  return withRequests(db, places);
}

/** Unpacks each page once. */
async function withRequests(db: Database, places: Omit<Leaf, "request">[]): Promise<Leaf[]> {
  const pages = new Map<string, string[]>();
  const leaves: Leaf[] = [];
  for (const { stored, leaf } of places) {
    const page = Math.floor(leaf / PAGE_ITEMS);
    const name = `${stored.number} ${page}`;
    const lines =
      pages.get(name) ?? (await unpackPage(await loadPage(db, stored.number, "items", page)));
    pages.set(name, lines);
    leaves.push({ stored, leaf, request: lines[leaf % PAGE_ITEMS] ?? "" });
  }
  return leaves;
}

async function toRecord(
  db: Database,
  { stored, leaf, request }: Leaf,
  treePages: TreePages = new Map(),
): Promise<ItemRecord> {
  const { number, batch } = stored;
  const siblings: Buffer[] = [];
  for (const position of siblingsOf(leaf, batch.count)) {
    const index = Math.floor(position / PAGE_NODES);
    const loading = treePages.get(`${number} ${index}`) ?? loadPage(db, number, "tree", index);
    treePages.set(`${number} ${index}`, loading);
    const page = await loading;
    const start = (position % PAGE_NODES) * NODE_LENGTH;
    siblings.push(page.subarray(start, start + NODE_LENGTH));
  }
  const receipt = { batch, proof: Buffer.concat(siblings).toString("base64") };
  return { ...parseRequest(JSON.parse(request)), receipt };
}
