import type { SelectQueryBuilder } from "kysely";
import { toJson } from "../../../base/json";
import { groupsOf } from "../../../base/lists";
import { agreementSchema } from "../../../protocol/agreement";
import { type Receipt, receiptSchema } from "../../../protocol/batch";
import type { BulkItem } from "../../../protocol/bulk-hashing";
import type { Deployment } from "../../../protocol/deployment";
import { deletedUrls } from "../../../protocol/places";
import {
  type ItemRecord,
  formatRequest,
  parseRequest,
  readTrusted,
} from "../../../protocol/request";
import { type Terms, hasCondition } from "../../../protocol/terms";
import type { Database, Tables } from "../schema";
import { copyRowsOf, urlKey } from "./batch-draft";
import { batchedRecordsAt, findBatchedItems, lastItemsOf, possiblyBatched } from "./batch-items";
import { allBatches } from "./batches";
import { possibleHolders, saveCopies } from "./copies";

const PAGE = 500;
const COLUMNS = ["request", "agreement", "receipt"] as const;

type Row = Pick<Tables["items"], (typeof COLUMNS)[number]>;

/** Saving an item twice is harmless: its id fixes the rest, and no signature or receipt is dropped. */
export async function saveItem(
  db: Database,
  item: ItemRecord,
  place?: { batch: number; hasLeft?: boolean },
): Promise<void> {
  const { agreement, receipt, ...plain } = item;
  const latest = {
    // A condition can end an item at any time.
    release_from: hasCondition(item.terms) ? 0 : item.terms.expiry,
    ...(place && { batch: place.batch }),
    ...(place?.hasLeft && { has_left: 1 as const }),
    ...(agreement && { agreement: toJson(agreement) }),
    ...(receipt && { receipt: toJson(receipt) }),
    ...((agreement ?? receipt) && { is_dismissed: null }),
  };
  await saveCopies(db, copyRowsOf(item));
  await db
    .insertInto("items")
    .values({
      id: item.id,
      chain_id: item.chainId,
      contract: item.contract,
      url: item.opening.url,
      expiry: item.terms.expiry,
      request: formatRequest(plain),
      ...latest,
    })
    .onConflict((conflict) => conflict.column("id").doUpdateSet(latest))
    .execute();
}

/** Saves many new items that have no condition, each with its receipt. */
export async function saveReceipts(
  db: Database,
  { chainId, contract }: Deployment,
  items: (BulkItem & { receipt: Receipt })[],
): Promise<void> {
  const batches = new Set(items.map(({ receipt }) => receipt.batch));
  // Many share a batch, and `toJson` is slow.
  const plain = new Map([...batches].map((it) => [it, JSON.parse(toJson(it)) as object]));
  for (const some of groupsOf(items, PAGE)) {
    const rows = some.map(({ id, url, request, terms, receipt: { batch, proof } }) => ({
      chain_id: chainId,
      contract,
      id,
      url,
      request,
      receipt: JSON.stringify({ batch: plain.get(batch), proof }),
      expiry: terms.expiry,
      release_from: terms.expiry,
    }));
    await db.insertInto("items").values(rows).execute();
  }
}

/** Those of the ids that `findItems` may find. It finds none of the others. */
export async function possiblyKnown(db: Database, ids: string[]): Promise<Set<string>> {
  if (ids.length === 0) return new Set();
  const saved = await db.selectFrom("items").select("id").where("id", "in", ids).execute();
  return new Set([...saved.map(({ id }) => id), ...(await possiblyBatched(db, "id", ids))]);
}

/** Up to two items, on any chain, whose id starts with the prefix. */
export async function findItems(db: Database, prefix: string): Promise<ItemRecord[]> {
  const rows = await db
    .selectFrom("items")
    .select(COLUMNS)
    .where("id", ">=", prefix)
    .where("id", "<=", prefix.padEnd(66, "f"))
    .limit(2)
    .execute();
  const batched = (await findBatchedItems(db, prefix)).map(({ record }) => record);
  return merge(batched, rows.map(toRecord)).slice(0, 2);
}

export async function newestItems(
  db: Database,
  deployment: Deployment,
  limit: number,
  { withDismissed = true } = {},
): Promise<{ items: ItemRecord[]; total: number }> {
  const all = itemsOf(db, deployment);
  const query = withDismissed ? all : all.where("is_dismissed", "is", null);
  const rows = await query
    .select([...COLUMNS, "position"])
    .orderBy("position", "desc")
    .limit(limit)
    .execute();
  const batches = await allBatches(db, deployment);
  const records: ItemRecord[] = [];
  for (const stored of batches) {
    const newer = rows.splice(0, rows.filter(({ position }) => position > stored.follows).length);
    records.push(...newer.map(toRecord));
    if (records.length < limit) {
      records.push(...(await lastItemsOf(db, stored, limit - records.length)));
    }
  }
  const items = merge(records, rows.map(toRecord)).slice(0, limit);

  const { alone } = await query
    .where("batch", "is", null)
    .select(({ fn }) => fn.countAll<number>().as("alone"))
    .executeTakeFirstOrThrow();
  return { items, total: batches.reduce((sum, { batch }) => sum + batch.count, alone) };
}

/** Those of the URLs for which `itemsAt` or `itemsWithCopyAt` may find an item. They find none for the others. */
export async function possiblyTaken(db: Database, urls: string[]): Promise<Set<string>> {
  const saved = await db.selectFrom("items").select("url").where("url", "in", urls).execute();
  const keys = new Set((await possibleHolders(db, urls)).map(({ key }) => key));
  const copied = urls.filter((url) => keys.has(urlKey(url)));
  const batched = await possiblyBatched(db, "url", urls);
  return new Set([...saved.map(({ url }) => url), ...batched, ...copied]);
}

/** The items that delete any of the URLs as a copy of their post. */
export async function itemsWithCopyAt(
  db: Database,
  deployment: Deployment,
  urls: string[],
): Promise<ItemRecord[]> {
  const wanted = new Set(urls);
  const records: ItemRecord[] = [];
  for (const id of new Set((await possibleHolders(db, urls)).map(({ item }) => item))) {
    records.push(...(await findItems(db, id)));
  }
  return records.filter(
    (record) =>
      isIn(deployment, record) && deletedUrls(record.opening).some((url) => wanted.has(url)),
  );
}

/** The latest few items that delete each of the URLs, as their own or as a copy. */
export async function itemsDeleting(
  db: Database,
  deployment: Deployment,
  urls: string[],
): Promise<ItemRecord[]> {
  const lists = [await itemsWithCopyAt(db, deployment, urls)];
  for (const url of await possiblyTaken(db, urls)) lists.push(await itemsAt(db, deployment, url));
  return merge(...lists);
}

/** The latest few items for a URL. */
export async function itemsAt(
  db: Database,
  deployment: Deployment,
  url: string,
): Promise<ItemRecord[]> {
  const batched = (await batchedRecordsAt(db, url)).filter((record) => isIn(deployment, record));
  return merge(await savedItemsAt(db, deployment, [url], 10), batched);
}

/** The items at any of the URLs that were saved by themselves, newest first. */
export async function savedItemsAt(
  db: Database,
  deployment: Deployment,
  urls: string[],
  limit = Number.MAX_SAFE_INTEGER,
): Promise<ItemRecord[]> {
  // With the deployment in the query, SQLite would walk through all of its items.
  const query = db.selectFrom("items").select(COLUMNS).where("url", "in", urls);
  const rows = await query.orderBy("position", "desc").limit(limit).execute();
  return rows.map(toRecord).filter((record) => isIn(deployment, record));
}

/** The items that are known to have left one of this home's batches. */
export async function itemsThatLeft(db: Database, batch: number): Promise<ItemRecord[]> {
  const query = db
    .selectFrom("items")
    .select(COLUMNS)
    .where("batch", "=", batch)
    .where("has_left", "=", 1);
  return (await query.execute()).map(toRecord);
}

/** The items that may be ready for release by `time`, oldest first, a page at a time. */
export async function* releaseCandidates(
  db: Database,
  deployment: Deployment,
  time: number,
): AsyncGenerator<ItemRecord> {
  for (let after: number | undefined = 0; after !== undefined;) {
    const rows: { position: number; request: string }[] = await itemsOf(db, deployment)
      .select(["position", "request"])
      .where("position", ">", after)
      .where("release_from", "<=", time)
      .orderBy("position")
      .limit(PAGE)
      .execute();
    yield* rows.map(({ request }) => parseRequest(JSON.parse(request)));
    after = rows.at(-1)?.position;
  }
}

/** The next items in the order in which they were first saved. */
export async function itemsAfter(
  db: Database,
  deployment: Deployment,
  after: number,
  limit: number,
): Promise<{ position: number; id: string; terms: Terms; isSigned: boolean }[]> {
  const rows = await itemsOf(db, deployment)
    .select(["position", "request", "agreement"])
    .where("position", ">", after)
    .orderBy("position")
    .limit(limit)
    .execute();
  return rows.map(({ position, request, agreement }) => {
    const { id, terms } = readTrusted(request);
    return { position, id, terms, isSigned: agreement !== null };
  });
}

/** The items whose receipt is awaited from a provider's API, the latest expiry first. */
export async function awaitedItems(
  db: Database,
  deployment: Deployment,
  limit: number,
): Promise<ItemRecord[]> {
  const rows = await db
    .selectFrom("items")
    .select(COLUMNS)
    .where("endpoint", "is not", null)
    .orderBy("expiry", "desc")
    .limit(limit)
    .execute();
  return rows.map(toRecord).filter((record) => isIn(deployment, record));
}

export function conditionalItems(db: Database, deployment: Deployment): AsyncGenerator<ItemRecord> {
  return releaseCandidates(db, deployment, 0);
}

function itemsOf(
  db: Database,
  { chainId, contract }: Deployment,
): SelectQueryBuilder<Tables, "items", object> {
  return db.selectFrom("items").where("chain_id", "=", chainId).where("contract", "=", contract);
}

function isIn({ chainId, contract }: Deployment, record: ItemRecord): boolean {
  return record.chainId === chainId && record.contract === contract;
}

function toRecord({ request, agreement, receipt }: Row): ItemRecord {
  const record = parseRequest(JSON.parse(request));
  if (agreement !== null) record.agreement = agreementSchema.parse(JSON.parse(agreement));
  if (receipt !== null) record.receipt = receiptSchema.parse(JSON.parse(receipt));
  return record;
}

/** An item can be both in a batch and saved by itself. It keeps its first place, and all it has. */
function merge(...lists: ItemRecord[][]): ItemRecord[] {
  const records = new Map<string, ItemRecord>();
  for (const record of lists.flat()) {
    records.set(record.id, { ...record, ...records.get(record.id) });
  }
  return [...records.values()];
}
