/**
 * A provider's batches. A row for each item would take five times the space and the time, so they
 * are kept in packed pages, beside the tree from which each proof is taken.
 */
import { setImmediate } from "node:timers/promises";
import { type SelectQueryBuilder, type Selectable, sql } from "kysely";
import { toJson } from "../../../base/json";
import { groupsOf } from "../../../base/lists";
import { type Batch, batchSchema } from "../../../protocol/batch";
import type { Deployment } from "../../../protocol/deployment";
import { NODE_LENGTH } from "../../../protocol/tree";
import { isShared } from "../engine/backend";
import type { Database, Tables } from "../schema";
import type { BatchContents, KeyKind } from "./batch-draft";
import { saveCopies } from "./copies";

export interface StoredBatch {
  /** Its key in this database. */
  number: number;
  id: string;
  batch: Batch;
  /** The position of the last item that was saved by itself before it. */
  follows: number;
  /** The last block that was searched for revocations of its items. */
  scannedTo: number;
}

export interface NewBatch extends Deployment, BatchContents {
  id: string;
  batch: Batch;
  nodes: Buffer;
  scannedTo: number;
}

interface BatchHead extends Deployment {
  id: string;
  /** As JSON. */
  batch: string;
  scannedTo: number;
}

export const PAGE_NODES = 256;

/** Other processes wait for each statement, so none may take long. */
const PAGES_AT_ONCE = 200;
const KEYS_AT_ONCE = 100_000;
const LEAF_BITS = 24n;

const COPIES_IN_A_STEP = 20_000;

/** The batch can be found only once all of it is on disk. `onStored` reports the progress. */
export async function saveBatch(
  db: Database,
  { chainId, contract, id, batch, nodes, pages, keys, copies, scannedTo }: NewBatch,
  onStored: (done: number, total: number) => void,
): Promise<StoredBatch> {
  const row = await insertPartialBatch(db, {
    chainId,
    contract,
    id,
    batch: toJson(batch),
    scannedTo,
  });
  const { number } = row;

  const steps = [
    ...pageSteps(db, number, "items", pages),
    ...pageSteps(db, number, "tree", pieces(nodes, PAGE_NODES * NODE_LENGTH)),
    ...keySteps(db, number, "id", keys.id),
    ...keySteps(db, number, "url", keys.url),
    ...groupsOf(copies, COPIES_IN_A_STEP).map((some) => () => saveCopies(db, some)),
  ];
  for (const [index, step] of steps.entries()) {
    await step();
    // The driver blocks, so let timers and sockets run between steps.
    await setImmediate();
    onStored(index + 1, steps.length);
  }
  // The same requests give the same batch again, if it did not reach the chain the first time.
  await db
    .updateTable("batches")
    .set({ state: sql`case number when ${number} then 'stored' else 'partial' end` })
    .where("id", "=", id)
    .execute();
  return toBatch(row);
}

/** Adds a batch's row, after the newest item. No search finds it in this state. */
export function insertPartialBatch(
  db: Database,
  { chainId, contract, id, batch, scannedTo }: BatchHead,
): Promise<Selectable<Tables["batches"]>> {
  return db
    .insertInto("batches")
    .values((query) => ({
      chain_id: chainId,
      contract,
      id,
      batch,
      state: "partial" as const,
      scanned_to: scannedTo,
      follows: query.selectFrom("items").select(sql<number>`coalesce(max(position), 0)`.as("last")),
    }))
    .returningAll()
    .executeTakeFirstOrThrow();
}

/** Up to two batches whose id starts with the prefix. */
export async function findBatches(
  db: Database,
  deployment: Deployment,
  prefix: string,
): Promise<StoredBatch[]> {
  const query = batchesOf(db, deployment)
    .where("id", ">=", prefix)
    .where("id", "<=", prefix.padEnd(66, "f"));
  return (await query.limit(2).execute()).map(toBatch);
}

/** Newest first. */
export async function allBatches(db: Database, deployment: Deployment): Promise<StoredBatch[]> {
  return (await batchesOf(db, deployment).orderBy("number", "desc").execute()).map(toBatch);
}

/** The batches that may still have something to release, oldest first. */
export async function unfinishedBatches(
  db: Database,
  deployment: Deployment,
): Promise<StoredBatch[]> {
  const query = batchesOf(db, deployment).where("state", "=", "stored");
  return (await query.orderBy("number").execute()).map(toBatch);
}

export async function finishBatch(db: Database, number: number): Promise<void> {
  await db.updateTable("batches").set({ state: "finished" }).where("number", "=", number).execute();
}

export async function markScanned(db: Database, number: number, block: number): Promise<void> {
  await db.updateTable("batches").set({ scanned_to: block }).where("number", "=", number).execute();
}

/** A page of a batch's items or tree. It is empty past the last. */
export async function loadPage(
  db: Database,
  batch: number,
  kind: Tables["batch_pages"]["kind"],
  page: number,
): Promise<Buffer> {
  const row = await db
    .selectFrom("batch_pages")
    .select("bytes")
    .where((where) => where.and({ batch, kind, page }))
    .executeTakeFirst();
  // The driver gives an ArrayBuffer, whatever was stored.
  return row ? Buffer.from(row.bytes) : Buffer.alloc(0);
}

export function toBatch(row: Selectable<Tables["batches"]>): StoredBatch {
  const { number, id, follows } = row;
  return {
    number,
    id,
    follows,
    scannedTo: row.scanned_to,
    batch: batchSchema.parse(JSON.parse(row.batch)),
  };
}

export function batchesOf(
  db: Database,
  { chainId, contract }: Deployment,
): SelectQueryBuilder<Tables, "batches", Selectable<Tables["batches"]>> {
  return db
    .selectFrom("batches")
    .selectAll()
    .where((where) => where.and({ chain_id: chainId, contract }))
    .where("state", "!=", "partial");
}

type Step = () => Promise<unknown>;

function pageSteps(
  db: Database,
  batch: number,
  kind: Tables["batch_pages"]["kind"],
  pages: Buffer[],
): Step[] {
  const rows = pages.map((bytes, page) => ({ batch, kind, page, bytes }));
  return startsOf(rows.length, PAGES_AT_ONCE).map(
    (start) => () =>
      db
        .insertInto("batch_pages")
        .values(rows.slice(start, start + PAGES_AT_ONCE))
        .execute(),
  );
}

/** Keys are random. In order, they go through their index once and not all over it. */
function keySteps(db: Database, batch: number, kind: KeyKind, keys: number[]): Step[] {
  // The top bit is flipped, since the databases' integers are signed.
  const entries = BigInt64Array.from(
    keys,
    (key, leaf) => (BigInt(key - 2 ** 39) << LEAF_BITS) + BigInt(leaf),
  ).sort();
  return startsOf(entries.length, KEYS_AT_ONCE).map((start) => () => {
    const list = entries.subarray(start, start + KEYS_AT_ONCE).join();
    const values = isShared(db)
      ? sql`unnest(${`{${list}}`}::bigint[]) as value`
      : sql`json_each(${`[${list}]`})`;
    return sql`
      insert into batch_keys (kind, key, batch, leaf)
      select ${kind}, (value >> ${LEAF_BITS}) + ${2n ** 39n}, ${batch}, value & ${2n ** LEAF_BITS - 1n}
      from ${values}
    `.execute(db);
  });
}

function pieces(bytes: Buffer, length: number): Buffer[] {
  return startsOf(bytes.length, length).map((start) => bytes.subarray(start, start + length));
}

function startsOf(total: number, step: number): number[] {
  return Array.from({ length: Math.ceil(total / step) }, (_, index) => index * step);
}
