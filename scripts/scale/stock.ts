/** Fills two homes with the same items: the provider's by `provider batch`, the owner's by receipt. */
import { randomBytes } from "node:crypto";
import { createReadStream, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { formatEther } from "ethers";
import { sql } from "kysely";
import type { BatchRow } from "../../src";
import { truncateLog } from "../../src/infrastructure/database/engine/sqlite";
import type { Database } from "../../src/infrastructure/database/schema";
import { saveItem } from "../../src/infrastructure/database/tables/items";
import { type ItemRecord, readTrusted } from "../../src/protocol/request";
import { hasCondition } from "../../src/protocol/terms";
import { PENALTY, type Stage } from "./stage";

export interface Stock {
  size: number;
  /** A few items from all over, which are online and can be revoked. */
  samples: { id: string; url: string }[];
  /** The last item of each batch. */
  lastIds: string[];
}

const BATCH_ITEMS = 100_000;
const SAVED_AT_ONCE = 10_000;
export const SAMPLES = 9;

export async function stockHomes(stage: Stage, size: number): Promise<Stock> {
  const stock: Stock = { size, samples: [], lastIds: [] };
  const db = await stage.databaseOf(stage.devnet.owner);
  // For this connection alone, which nothing is timed on.
  for (const setting of ["synchronous = off", "cache_size = -500000"]) {
    await sql.raw(`pragma ${setting}`).execute(db);
  }
  let receipts = await commitBatch(stage, 0, size);
  for (let first = BATCH_ITEMS; first < size; first += BATCH_ITEMS) {
    // Neither is timed, so each can have a core.
    [receipts] = await Promise.all([
      commitBatch(stage, first, size),
      saveReceipts(db, receipts, stock),
    ]);
  }
  await saveReceipts(db, receipts, stock);
  // Or the first daemon would pay for writing all of it to disk.
  await sql`pragma synchronous = full`.execute(db);
  await truncateLog(db);
  return stock;
}

/** Returns the path of the receipts. */
async function commitBatch(stage: Stage, first: number, size: number): Promise<string> {
  const { devnet } = stage;
  const input = join(devnet.folder, "rows.jsonl");
  const out = join(devnet.folder, `${first}.jsonl`);
  const rows = Array.from({ length: Math.min(BATCH_ITEMS, size - first) }, (_, offset) => {
    const index = first + offset;
    return JSON.stringify(rowOf(stage, index, (index * SAMPLES) % size < SAMPLES));
  });
  writeFileSync(input, `${rows.join("\n")}\n`);
  await stage.run(devnet.provider, ["provider", "batch", input, "--out", out, "--top-up"]);
  return out;
}

function rowOf({ devnet, site }: Stage, index: number, isSample: boolean): BatchRow {
  const terms = {
    owner: devnet.owner.address,
    expires: `${30 + (index % 300)}d`,
    penalty: formatEther(PENALTY),
  };
  if (isSample) return { ...terms, url: site.publish(), onDemand: true };
  // A picture whose fingerprint the site made when it was uploaded.
  const hex = randomBytes(64).toString("hex");
  const picture = { sha256: hex.slice(0, 64), pdq: hex.slice(64), pdqQuality: 100 };
  return {
    ...terms,
    url: site.newUrl(),
    fingerprint: { version: 1, mediaType: "image/jpeg", size: 100_000 + index, ...picture },
  };
}

/** Stores what `import` would, without fetching these made-up URLs. */
async function saveReceipts(db: Database, path: string, stock: Stock): Promise<void> {
  const records: ItemRecord[] = [];
  const flush = (): Promise<void> =>
    db.transaction().execute(async (transaction) => {
      for (const record of records.splice(0)) await saveItem(transaction, record);
    });
  let lastId = "";
  for await (const line of createInterface({ input: createReadStream(path) })) {
    const record = { ...readTrusted(line), receipt: (JSON.parse(line) as ItemRecord).receipt };
    if (hasCondition(record.terms)) stock.samples.push({ id: record.id, url: record.opening.url });
    lastId = record.id;
    if (records.push(record) === SAVED_AT_ONCE) await flush();
  }
  await flush();
  stock.lastIds.push(lastId);
  rmSync(path);
}
