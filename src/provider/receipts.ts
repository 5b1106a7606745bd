import { Readable } from "node:stream";
import { readBatch } from "../chain/reads";
import { type Batch, batchId } from "../protocol/batch";
import { ForgetbondError, refused } from "../protocol/errors";
import { ambiguousId, parseIdPrefix, shortId } from "../protocol/ids";
import { createReceiptFormatter, formatRequest } from "../protocol/request";
import { proofOf } from "../protocol/tree";
import { type Session, requireDeployment } from "../session/session";
import { type StoredBatch, findBatches, leavesOf, loadTree } from "../store/batches";
import { findItems } from "../store/items";
import {
  type ReceiptText,
  checkDestination,
  isInLines,
  writeReceiptFiles,
} from "../store/receipt-files";

/** Is told how far a stage has come: in bytes of the files while `checking`, and then in items. */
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
    const nodes = await loadTree(session.db, stored);
    return {
      batch,
      count: await writeBatchReceipts(session, stored, { out, nodes, onProgress }),
      out,
    };
  }
  if (!item?.receipt) {
    throw new ForgetbondError(
      "UNKNOWN_ID",
      `This home has no batch, and no item in one, by the id ${shortId(prefix)}.`,
    );
  }
  requireDeployment(session, item);
  const batch = await requireCommitted(session, item.receipt.batch, out);
  const text = formatterFor(item.receipt.batch, out)(formatRequest(item), item.receipt.proof);
  await writeReceiptFiles(out, Readable.from([[{ id: item.id, text }]]));
  return { batch, count: 1, out };
}

/** Returns how many it wrote. */
export async function writeBatchReceipts(
  { db }: Session,
  stored: StoredBatch,
  { out, nodes, onProgress }: ReceiptOptions & { nodes: Buffer },
): Promise<number> {
  const { count } = stored.batch;
  const format = formatterFor(stored.batch, out);
  let done = 0;

  async function* receipts(): AsyncGenerator<ReceiptText[]> {
    for await (const leaves of leavesOf(db, stored)) {
      yield leaves.map(({ id, leaf, request }) => ({
        id,
        text: format(request, proofOf(nodes, leaf, count)),
      }));
      onProgress?.("writing", (done += leaves.length), count);
    }
  }
  await writeReceiptFiles(out, receipts());
  return done;
}

function formatterFor(batch: Batch, out: string): (request: string, proof: string) => string {
  return createReceiptFormatter(batch, isInLines(out) ? 0 : 2);
}

/** Returns the batch's id, once it is clear that its receipts are good and can be written. */
async function requireCommitted(session: Session, batch: Batch, out: string): Promise<string> {
  const id = batchId(session.deployment, batch);
  if (!(await readBatch(session.contract, id))) {
    throw refused(
      `Batch ${shortId(id)} is not on chain, so it has no receipts; if its transaction is not waiting to be mined, run \`forgetbond provider batch\` again.`,
    );
  }
  checkDestination(out);
  return id;
}
