import { Readable } from "node:stream";
import { ForgetbondError, refused } from "../../base/errors";
import { type Session, requireDeployment } from "../../core/session/session";
import { readBatch } from "../../infrastructure/chain/reads";
import { loadTree, requestsOf } from "../../infrastructure/database/tables/batch-items";
import { type StoredBatch, findBatches } from "../../infrastructure/database/tables/batches";
import { findItems } from "../../infrastructure/database/tables/items";
import { checkDestination, writeReceiptFiles } from "../../infrastructure/files/receipt-files";
import { type Batch, batchId } from "../../protocol/batch";
import { ambiguousId, parseIdPrefix, shortId } from "../../protocol/ids";
import { createReceiptFormatter, formatReceipt } from "../../protocol/request";
import { proofOf } from "../../protocol/tree";

/** Receives the progress of each stage. `checking` is reported only for files, whose size is known. */
export type OnProgress = (
  stage: "checking" | "storing" | "writing",
  done: number,
  total: number,
) => void;

export interface ReceiptOptions {
  /** A folder for the receipts, or one file of them if the name ends in `.jsonl`. */
  out: string;
  onProgress?: OnProgress;
}

export interface WrittenReceipts {
  batch: string;
  count: number;
  out: string;
}

/** Writes the receipts of a batch again, or that of one item in it. */
export async function writeReceipts(
  session: Session,
  idText: string,
  { out, onProgress }: ReceiptOptions,
): Promise<WrittenReceipts> {
  const prefix = parseIdPrefix("batch or item", idText);
  const batches = await findBatches(session.db, session.deployment, prefix);
  // Among a million items, a few digits of a batch's id often start an item's too.
  const [item, otherItem] = batches.length > 0 ? [] : await findItems(session.db, prefix);
  const [stored, otherBatch] = batches;
  if (otherBatch ?? otherItem) throw ambiguousId("batch or item", prefix);

  if (stored) {
    const batch = await requireCommitted(session, stored.batch, out);
    await writeBatchReceipts(session, stored, {
      out,
      onProgress,
      nodes: await loadTree(session.db, stored),
    });
    return { batch, count: stored.batch.count, out };
  }
  if (!item?.receipt) {
    throw new ForgetbondError(
      "UNKNOWN_ID",
      `This home has no batch, and no item in one, by the id ${shortId(prefix)}.`,
      { reason: "unknown-batch-or-item", details: { id: shortId(prefix) } },
    );
  }
  requireDeployment(session, item);
  const batch = await requireCommitted(session, item.receipt.batch, out);
  const text = formatReceipt({ ...item, receipt: item.receipt });
  await writeReceiptFiles(out, Readable.from([[text]]));
  return { batch, count: 1, out };
}

export async function writeBatchReceipts(
  { db }: Session,
  stored: StoredBatch,
  { out, nodes, onProgress }: ReceiptOptions & { nodes: Buffer },
): Promise<void> {
  const { count } = stored.batch;
  const format = createReceiptFormatter(stored.batch);
  let leaf = 0;

  async function* receipts(): AsyncGenerator<string[]> {
    for await (const requests of requestsOf(db, stored)) {
      yield requests.map((request, index) => format(request, proofOf(nodes, leaf + index, count)));
      leaf += requests.length;
      onProgress?.("writing", leaf, count);
    }
  }
  await writeReceiptFiles(out, receipts());
}

/** Returns the batch's id, once it is clear that its receipts are good and can be written. */
async function requireCommitted(session: Session, batch: Batch, out: string): Promise<string> {
  const id = batchId(session.deployment, batch);
  if (!(await readBatch(session.contract, id))) {
    throw refused(
      "batch-not-on-chain-for-receipts",
      `Batch ${shortId(id)} is not on chain, so it has no receipts.`,
      { batch: id },
    );
  }
  checkDestination(out);
  return id;
}
