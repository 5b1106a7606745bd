/** A provider's batches. A proof is taken from the tree when needed, which saves 1 kB an item. */
import { sql } from "kysely";
import { type Batch, type Receipt, batchSchema } from "../protocol/batch";
import type { Deployment } from "../protocol/deployment";
import { toJson } from "../protocol/json";
import { type ItemRecord, parseRequest } from "../protocol/request";
import { NODE_LENGTH, siblingsOf } from "../protocol/tree";
import type { Database } from "./tables";

export interface StoredBatch {
  /** Stands for it in this database. */
  number: number;
  id: string;
  batch: Batch;
}

/** An item of a batch, ready to be stored. */
export interface Leaf {
  id: string;
  url: string;
  expiry: number;
  request: string;
}

export interface NewBatch extends Deployment {
  id: string;
  batch: Batch;
  nodes: Buffer;
  /** In the order of the tree, a few hundred at a time. */
  leaves: AsyncIterable<Leaf[]>;
}

const PAGE_NODES = 256;
const ROWS_AT_ONCE = 500;
/** Other processes wait for a transaction, so each must end well within their ten seconds. */
const LEAVES_PER_TRANSACTION = 50_000;
/** Ids are random, so a large batch writes all over their index. In kibibytes. */
const BULK_CACHE = 256_000;

/** `onStored` is told how many leaves are done. If this is cut short, the batch is never sent. */
export async function saveBatch(
  db: Database,
  { chainId, contract, id, batch, nodes, leaves }: NewBatch,
  onStored: (count: number) => void,
): Promise<StoredBatch> {
  const deployment = { chain_id: chainId, contract };
  const number = await db.transaction().execute(async (transaction) => {
    const { number } = await transaction
      .insertInto("batches")
      .values({ ...deployment, id, batch: toJson(batch), finished: 0 })
      // The same requests give the same batch, if it failed to reach the chain before.
      .onConflict((conflict) => conflict.column("id").doUpdateSet({ finished: 0 }))
      .returning("number")
      .executeTakeFirstOrThrow();
    await saveTree(transaction, number, nodes);
    return number;
  });

  const groups = leaves[Symbol.asyncIterator]();
  let stored = 0;
  await sql`pragma cache_size = ${sql.lit(-BULK_CACHE)}`.execute(db);
  while (stored < batch.count) {
    await db.transaction().execute(async (transaction) => {
      const end = Math.min(stored + LEAVES_PER_TRANSACTION, batch.count);
      while (stored < end) {
        const group = (await groups.next()).value as Leaf[];
        const rows = group.map((it) => ({ ...it, ...deployment, batch: number, leaf: stored++ }));
        await transaction
          .insertInto("items")
          .values(rows)
          .onConflict((conflict) =>
            conflict
              .column("id")
              .doUpdateSet((eb) => ({ batch: number, leaf: eb.ref("excluded.leaf") })),
          )
          .execute();
        onStored(stored);
      }
    });
  }
  await sql`pragma shrink_memory`.execute(db);
  return { number, id, batch };
}

/** Up to two batches whose id starts with the prefix. */
export async function findBatches(
  db: Database,
  { chainId, contract }: Deployment,
  prefix: string,
): Promise<StoredBatch[]> {
  const rows = await db
    .selectFrom("batches")
    .selectAll()
    .where((where) => where.and({ chain_id: chainId, contract }))
    .where("id", ">=", prefix)
    .where("id", "<=", prefix.padEnd(66, "f"))
    .limit(2)
    .execute();
  return rows.map(toBatch);
}

export async function unfinishedBatches(
  db: Database,
  { chainId, contract }: Deployment,
): Promise<StoredBatch[]> {
  const rows = await db
    .selectFrom("batches")
    .selectAll()
    .where((where) => where.and({ chain_id: chainId, contract, finished: 0 }))
    .orderBy("number")
    .execute();
  return rows.map(toBatch);
}

export async function finishBatch(db: Database, number: number): Promise<void> {
  await db.updateTable("batches").set({ finished: 1 }).where("number", "=", number).execute();
}

/** The items of a batch that are known to have left it. */
export async function redeemedItems(db: Database, number: number): Promise<ItemRecord[]> {
  const rows = await db
    .selectFrom("items")
    .select("request")
    .where((where) => where.and({ batch: number, redeemed: 1 }))
    .execute();
  return rows.map(({ request }) => parseRequest(JSON.parse(request)));
}

/** Notes that an item has left its batch, so that it is released by itself. */
export async function markRedeemed(db: Database, id: string): Promise<void> {
  await db
    .updateTable("items")
    .set({ redeemed: 1, release_from: 0 })
    .where("id", "=", id)
    .execute();
}

/** The items in this home's batches that are at one of the URLs and expire after `time`. */
export async function batchedAt(
  db: Database,
  urls: string[],
  time: number,
): Promise<{ url: string; owner: string; batch: string; provider: string }[]> {
  const rows = await db
    .selectFrom("items")
    .innerJoin("batches", "batches.number", "items.batch")
    .select(["url", "request", "batches.id"])
    .where("url", "in", urls)
    .where("expiry", ">", time)
    .execute();
  return rows.map(({ url, request, id }) => {
    const { owner, provider } = (JSON.parse(request) as ItemRecord).terms;
    return { url, owner, provider, batch: id };
  });
}

/** A batch's items in the order of the tree, a few hundred at a time. */
export async function* leavesOf(
  db: Database,
  { number, batch }: StoredBatch,
): AsyncGenerator<{ id: string; leaf: number; request: string }[]> {
  for (let start = 0; start < batch.count; start += ROWS_AT_ONCE) {
    yield await db
      .selectFrom("items")
      .select(["id", "leaf", "request"])
      .$narrowType<{ leaf: number }>()
      .where("batch", "=", number)
      .where("leaf", ">=", start)
      .where("leaf", "<", start + ROWS_AT_ONCE)
      .orderBy("leaf")
      .execute();
  }
}

export async function loadTree(db: Database, { number }: StoredBatch): Promise<Buffer> {
  const pages: Buffer[] = [];
  for (;;) {
    const page = await loadPage(db, number, pages.length);
    if (page.length === 0) return Buffer.concat(pages);
    pages.push(page);
  }
}

export async function receiptAt(db: Database, number: number, leaf: number): Promise<Receipt> {
  const query = db.selectFrom("batches").selectAll().where("number", "=", number);
  const { batch } = toBatch(await query.executeTakeFirstOrThrow());
  const siblings: Buffer[] = [];
  for (const position of siblingsOf(leaf, batch.count)) {
    const page = await loadPage(db, number, Math.floor(position / PAGE_NODES));
    const start = (position % PAGE_NODES) * NODE_LENGTH;
    siblings.push(page.subarray(start, start + NODE_LENGTH));
  }
  return { batch, proof: Buffer.concat(siblings).toString("base64") };
}

async function saveTree(db: Database, batch: number, nodes: Buffer): Promise<void> {
  const length = PAGE_NODES * NODE_LENGTH;
  for (let page = 0; page * length < nodes.length; page++) {
    await db
      .insertInto("tree_pages")
      .values({ batch, page, nodes: nodes.toString("base64", page * length, (page + 1) * length) })
      .onConflict((conflict) => conflict.doNothing())
      .execute();
  }
}

async function loadPage(db: Database, batch: number, page: number): Promise<Buffer> {
  const row = await db
    .selectFrom("tree_pages")
    .select("nodes")
    .where((where) => where.and({ batch, page }))
    .executeTakeFirst();
  return Buffer.from(row?.nodes ?? "", "base64");
}

function toBatch({
  number,
  id,
  batch,
}: {
  number: number;
  id: string;
  batch: string;
}): StoredBatch {
  return { number, id, batch: batchSchema.parse(JSON.parse(batch)) };
}
