/** Where many items are, when most of them rest in a few batches. */
import { type BatchState, readBatch, readItem } from "../chain/reads";
import { type Batch, batchId } from "../protocol/batch";
import type { ItemRecord } from "../protocol/request";
import { hasCondition, scheduleOf } from "../protocol/terms";
import type { Session } from "../session/session";
import { type Position, readPosition } from "./position";
import type { Progress } from "./progress";
import { stageOf } from "./standing";

/**
 * Returns a function that does what `readPosition` does, for items from this home. Their receipts
 * were checked when they were stored, so the contract is spared that, which is most of the work.
 */
export function createSurvey(
  session: Session,
  now: number,
): (record: ItemRecord) => Promise<Position> {
  const { contract, deployment } = session;
  let latest: { root: string; state: Promise<BatchState | undefined> } | undefined;

  function stateOf(batch: Batch): Promise<BatchState | undefined> {
    if (latest?.root !== batch.root) {
      latest = { root: batch.root, state: readBatch(contract, batchId(deployment, batch)) };
    }
    return latest.state;
  }

  /** Nothing, unless the batch alone holds the promise. */
  async function restingProgress({
    id,
    terms,
    receipt,
  }: ItemRecord): Promise<Progress | undefined> {
    if (!receipt || hasCondition(terms)) return undefined;
    const batch = await stateOf(receipt.batch);
    if (!batch || terms.expiry <= batch.committedAt) return undefined;
    const item = await readItem(contract, id);
    if (item.state !== "none") return undefined;
    const state = batch.released ? "released" : "active";
    return { ...item, ...scheduleOf(terms, item), state, receipt, isInBatch: true };
  }

  return async (record) => {
    const item = await restingProgress(record);
    if (!item) return readPosition(session, record, now);
    return { now, item, stage: stageOf(record.terms, item, now) };
  };
}
