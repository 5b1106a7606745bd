import type { SelectQueryBuilder } from "kysely";
import type { Deployment } from "../protocol/deployment";
import { type ItemRecord, formatRequest, parseRequest } from "../protocol/request";
import type { Database, Tables } from "./tables";

const PAGE = 500;

/** Saving an item twice is harmless: its id fixes everything else. */
export async function saveItem(db: Database, item: ItemRecord): Promise<void> {
  await db
    .insertInto("items")
    .values({
      id: item.id,
      chain_id: item.chainId,
      contract: item.contract,
      url: item.opening.url,
      expiry: item.terms.expiry,
      request: formatRequest(item),
    })
    .onConflict((conflict) => conflict.column("id").doNothing())
    .execute();
}

/** Up to two items, on any chain, whose id starts with the prefix. */
export async function findItems(db: Database, prefix: string): Promise<ItemRecord[]> {
  const rows = await db
    .selectFrom("items")
    .select("request")
    .where("id", ">=", prefix)
    .where("id", "<=", prefix.padEnd(66, "f"))
    .limit(2)
    .execute();
  return rows.map(toRecord);
}

export async function newestItems(
  db: Database,
  deployment: Deployment,
  limit: number,
): Promise<{ items: ItemRecord[]; total: number }> {
  const query = itemsOf(db, deployment);
  const rows = await query.select("request").orderBy("position", "desc").limit(limit).execute();
  const { total } = await query
    .select(({ fn }) => fn.countAll<number>().as("total"))
    .executeTakeFirstOrThrow();
  return { items: rows.map(toRecord), total };
}

/** The ids of the latest few items for a URL. */
export async function itemsAt(
  db: Database,
  deployment: Deployment,
  url: string,
): Promise<string[]> {
  const query = itemsOf(db, deployment).select("id").where("url", "=", url);
  return (await query.orderBy("position", "desc").limit(5).execute()).map(({ id }) => id);
}

/** The items that have expired by `time`, oldest first, a page at a time. */
export async function* expiredItems(
  db: Database,
  deployment: Deployment,
  time: number,
): AsyncGenerator<ItemRecord> {
  for (let after: number | undefined = 0; after !== undefined;) {
    const rows: { position: number; request: string }[] = await itemsOf(db, deployment)
      .select(["position", "request"])
      .where("position", ">", after)
      .where("expiry", "<=", time)
      .orderBy("position")
      .limit(PAGE)
      .execute();
    yield* rows.map(toRecord);
    after = rows.at(-1)?.position;
  }
}

function itemsOf(
  db: Database,
  { chainId, contract }: Deployment,
): SelectQueryBuilder<Tables, "items", object> {
  return db.selectFrom("items").where("chain_id", "=", chainId).where("contract", "=", contract);
}

function toRecord(row: { request: string }): ItemRecord {
  return parseRequest(JSON.parse(row.request));
}
