/** Stores a batch from a backup in pieces. It can be found only once all of it is on disk. */
import { sql } from "kysely";
import { isShared } from "../../infrastructure/database/engine/backend";
import type { Database, Tables } from "../../infrastructure/database/schema";
import {
  type KeyKind,
  copyRowsOf,
  idKey,
  urlKey,
} from "../../infrastructure/database/tables/batch-draft";
import { insertPartialBatch } from "../../infrastructure/database/tables/batches";
import { saveCopies } from "../../infrastructure/database/tables/copies";
import type { EntryOf } from "./entries";
import { mergeRequests } from "./merge-rows";
import { leavesOf } from "./pages";

export interface BatchMerge {
  take(entry: EntryOf<"page" | "request">): Promise<void>;
  finish(): Promise<{ number: number; items: number; requests: number }>;
}

/** Other processes wait for each transaction, so none may take long. */
const PAGES_AT_ONCE = 200;
const KEYS_AT_ONCE = 100_000;
/** A key and the place of its leaf among those not yet stored, in one integer. */
const PLACE_BITS = 20n;

export async function hasBatch(db: Database, id: string): Promise<boolean> {
  const query = db.selectFrom("batches").select("number").where("id", "=", id);
  return (await query.where("state", "!=", "partial").executeTakeFirst()) !== undefined;
}

export function startBatch(db: Database, entry: EntryOf<"batch">): BatchMerge {
  const pages: Omit<Tables["batch_pages"], "batch">[] = [];
  const keys: Record<KeyKind, number[]> = { id: [], url: [] };
  const copies: Tables["copies"][] = [];
  const requests: EntryOf<"request">[] = [];
  let number: number | undefined;
  let storedKeys = 0;

  async function flush(on: Database, isLast: boolean): Promise<number> {
    number ??= (await insertPartialBatch(on, entry)).number;
    const batch = number;
    const rows = pages.splice(0).map((page) => ({ batch, ...page }));
    if (rows.length > 0) await on.insertInto("batch_pages").values(rows).execute();
    await saveCopies(on, copies.splice(0));
    const { length } = keys.id;
    if (isLast || length >= KEYS_AT_ONCE) {
      for (const kind of ["id", "url"] as const) {
        await insertKeys(on, { batch, kind, firstLeaf: storedKeys }, keys[kind].splice(0));
      }
      storedKeys += length;
    }
    return batch;
  }

  return {
    async take(next) {
      if (next.type === "request") {
        requests.push(next);
        return;
      }
      pages.push({ kind: next.kind, page: next.page, bytes: Buffer.from(next.bytes, "base64") });
      for (const { id, opening } of next.kind === "items" ? leavesOf(next) : []) {
        keys.id.push(idKey(id));
        keys.url.push(urlKey(opening.url));
        copies.push(...copyRowsOf({ id, opening }));
      }
      if (pages.length === PAGES_AT_ONCE) await db.transaction().execute((on) => flush(on, false));
    },
    // An agent answers a batch's requests once, when it first sees it, so they appear together.
    finish: () =>
      db.transaction().execute(async (on) => {
        const batch = await flush(on, true);
        const { state } = entry;
        await on.updateTable("batches").set({ state }).where("number", "=", batch).execute();
        const added = await mergeRequests(on, requests, batch);
        return { number: batch, items: storedKeys, requests: added };
      }),
  };
}

/** Puts a restored batch back among the items, where `list` had it. */
export async function placeBatch(db: Database, number: number, after: string): Promise<void> {
  const item = db.selectFrom("items").select("position").where("id", "=", after);
  await db
    .updateTable("batches")
    .set({ follows: item })
    .where("number", "=", number)
    .where("follows", "<", item)
    .execute();
}

/** Keys are random. In order, they go through their index once and not all over it. */
async function insertKeys(
  db: Database,
  { batch, kind, firstLeaf }: { batch: number; kind: KeyKind; firstLeaf: number },
  keys: number[],
): Promise<void> {
  const pack = (key: number, place: number): bigint => (BigInt(key) << PLACE_BITS) + BigInt(place);
  const list = BigInt64Array.from(keys, pack).sort().join();
  const values = isShared(db)
    ? sql`unnest(${`{${list}}`}::bigint[]) as value`
    : sql`json_each(${`[${list}]`})`;
  await sql`
    insert into batch_keys (kind, key, batch, leaf)
    select ${kind}, value >> ${PLACE_BITS}, ${batch}, (value & ${2n ** PLACE_BITS - 1n}) + ${BigInt(firstLeaf)}
    from ${values}
  `.execute(db);
}
