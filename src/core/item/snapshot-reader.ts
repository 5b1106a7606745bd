/** Reads the snapshots of many items, most of which are in a few batches. */
import { entryOf } from "../../base/lists";
import { type BatchState, readBatch, readItem } from "../../infrastructure/chain/reads";
import { type Batch, batchId } from "../../protocol/batch";
import type { ItemRecord } from "../../protocol/request";
import { hasCondition, scheduleOf } from "../../protocol/terms";
import type { Session } from "../session/session";
import { type ItemSnapshot, readSnapshot } from "./snapshot";
import { stageOf } from "./stage";
import type { ItemState } from "./state";

/** A batch's id, and its state if it is on chain. */
export type BatchReader = (batch: Batch) => Promise<{ id: string; state?: BatchState }>;

const MOST_BATCHES = 1_000;

/** Returns a function that asks the node once for each batch. */
export function createBatchReader({ contract, deployment }: Session): BatchReader {
  const batches = new Map<string, ReturnType<BatchReader>>();
  return (batch) => {
    if (batches.size === MOST_BATCHES) batches.clear();
    // Two batches can have the same root.
    return entryOf(batches, Object.entries(batch).join(), async () => {
      const id = batchId(deployment, batch);
      return { id, state: await readBatch(contract, id) };
    });
  };
}

/**
 * Returns a function that does what `readSnapshot` does, for items from this home. Their receipts
 * were checked when they were stored, so the contract does not check them again, which saves the most.
 */
export function createSnapshotReader(
  session: Session,
  now: number,
  batchOf: BatchReader = createBatchReader(session),
): (record: ItemRecord) => Promise<ItemSnapshot> {
  const { contract } = session;

  /** Undefined unless the batch alone holds the promise. */
  async function stateInBatch({ id, terms, receipt }: ItemRecord): Promise<ItemState | undefined> {
    if (!receipt || hasCondition(terms)) return undefined;
    const { state: batch } = await batchOf(receipt.batch);
    if (!batch || terms.expiry <= batch.committedAt) return undefined;
    const item = await readItem(contract, id);
    if (item.state !== "none") return undefined;
    const state = batch.released ? "released" : "active";
    return { ...item, ...scheduleOf(terms, item), state, receipt, isInBatch: true };
  }

  return async (record) => {
    const item = await stateInBatch(record);
    if (!item) return readSnapshot(session, record, now);
    return { now, item, stage: stageOf(record.terms, item, now) };
  };
}
