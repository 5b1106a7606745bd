import { adviseOn } from "../../../base/advice";
import { ForgetbondError, inContext, refused } from "../../../base/errors";
import { plural } from "../../../base/text";
import { formatTime } from "../../../base/time";
import { readSolventBooks, topUpFor } from "../../../core/reserve/reserve";
import type { Session } from "../../../core/session/session";
import { readRules, requireFeature } from "../../../infrastructure/chain/rules";
import { type StoredBatch, saveBatch } from "../../../infrastructure/database/tables/batches";
import { saveItem } from "../../../infrastructure/database/tables/items";
import { checkDestination } from "../../../infrastructure/files/receipt-files";
import { formatAmount } from "../../../protocol/amounts";
import { type Batch, batchId } from "../../../protocol/batch";
import { loadKeccak } from "../../../protocol/crypto/keccak";
import { shortId } from "../../../protocol/ids";
import { buildTree } from "../../../protocol/tree";
import { writeBatchReceipts } from "../receipts";
import { type GatherOptions, gather } from "./gather";

export interface BatchOptions extends GatherOptions {
  /** A folder for the receipts, or one file of them if the name ends in `.jsonl`. */
  out?: string;
  /** Deposit whatever the reserve lacks for this batch, in the same transaction. */
  topUp?: boolean;
}

export interface CommittedBatch extends Omit<Batch, "provider"> {
  batch: string;
  /** From when its exposure can be released in full. */
  releasableAt: number;
  /** How many entries were left out, because they had been promised already. */
  repeated: number;
  out?: string;
}

/** Checks every entry, stores the items, commits them under one root, and writes the receipts. */
export async function commitBatch(
  session: Session,
  options: BatchOptions,
): Promise<CommittedBatch> {
  const { db, node, contract, deployment } = session;
  const { out, onProgress = (): void => {} } = options;
  await requireFeature(contract, "batches");
  await readSolventBooks(session);
  if (out !== undefined) checkDestination(out);
  const keccak = await loadKeccak();
  const { number: scannedTo } = await node.block("latest");
  const { totals, leaves, contents, earliestExpiry, watched, repeated, notes } = await gather(
    session,
    keccak,
    options,
  );

  const { nodes, root } = buildTree(Buffer.concat(leaves.splice(0)), keccak);
  const sender = await session.sender();
  const batch = { provider: sender.address, root: root.digest, ...totals };
  const id = batchId(deployment, batch);
  const { count, exposure, largestPayout: payout, closesAt } = batch;
  const rules = await readRules(contract);
  const releasableAt = closesAt + rules.filingPeriod;
  const books = await readSolventBooks(session);
  const value = topUpFor(rules, books, { payout, exposure }, options.topUp);
  const details = { batch: id, shortId: shortId(id) };
  const recovery = `once it is on chain, write the receipts of batch ${shortId(id)}`;
  const progress: { stored?: StoredBatch } = {};

  async function store(): Promise<void> {
    const whole = { ...deployment, ...contents, id, batch, nodes, scannedTo };
    const stored = await saveBatch(db, whole, (...steps) => onProgress("storing", ...steps));
    for (const record of watched) await saveItem(db, record, { batch: stored.number });
    if (earliestExpiry <= (await node.now())) {
      throw refused(
        "item-expired-before-batch",
        "An item expired while the batch was being made, so nothing was sent.",
      );
    }
    progress.stored = stored;
    const note = `Sending the batch. If this is interrupted: ${recovery}.`;
    session.notify(adviseOn(session.advice, note, { reason: "sending-batch", details }));
  }

  try {
    const { blockNumber } = await sender.send(
      contract.commitBatch.populateTransaction(batch, { value }),
      {
        action: `Promise to delete ${plural(count, "item")} on time, the first by ${formatTime(earliestExpiry)}, or pay up to ${formatAmount(exposure)} in all; that stays at stake until ${formatTime(releasableAt)}`,
        notes,
        beforeBroadcast: store,
      },
    );
    if (out !== undefined && progress.stored) {
      await writeBatchReceipts(session, progress.stored, { out, nodes, onProgress });
    }
    const { timestamp } = await node.block(blockNumber);
    if (earliestExpiry <= timestamp) {
      session.notify(
        `Warning: the items that had expired by ${formatTime(timestamp)}, when the batch was mined, are void.`,
      );
    }
    return { batch: id, root: root.digest, ...totals, releasableAt, repeated, out };
  } catch (error) {
    if (!progress.stored || !(error instanceof ForgetbondError)) throw error;
    throw inContext(error, {
      after: `The batch is saved: ${recovery}.`,
      hint: { reason: "batch-saved", details },
      // The transaction may have been sent, and money with it.
      retryable: false,
    });
  }
}
