import { atOneBlock } from "../../infrastructure/chain/one-block";
import { unlapsed } from "../../protocol/agreement";
import type { ItemRecord } from "../../protocol/request";
import type { Rules } from "../../protocol/revisions";
import { hasCondition } from "../../protocol/terms";
import { type ConditionStatus, conditionStatus } from "../condition/known";
import type { Session } from "../session/session";
import { type Stage, stageOf } from "./stage";
import { type ItemState, readItemState } from "./state";

/**
 * What the chain says of an item at one block. Read it once, and pass it on: two reads could show
 * the item before and after a payout.
 */
export interface ItemSnapshot {
  /** By the chain's clock. */
  now: number;
  stage: Stage;
  item: ItemState;
  condition?: ConditionStatus;
}

/** Takes as few calls to the node as it can. A caller that knows the time can pass it. */
export async function readSnapshot(
  session: Session,
  record: ItemRecord,
  time?: number,
): Promise<ItemSnapshot> {
  const now = time ?? (await session.node.now());
  const read = async (atHead: Session): Promise<Pick<ItemSnapshot, "item" | "condition">> => ({
    item: await readItemState(atHead.contract, record),
    condition: await conditionStatus(atHead, record, now),
  });
  const { item, condition } = await (hasCondition(record.terms)
    ? atOneBlock(session, read)
    : read(session));
  const signed = unlapsed(record.agreement, now);
  return { now, item, condition, stage: stageOf(record.terms, item, now, { condition, signed }) };
}

/** Whether the claim window has closed, and reports from inside it can still be filed. */
export function isInFilingPeriod({ filingPeriod }: Rules, snapshot: ItemSnapshot): boolean {
  const { now, stage, item } = snapshot;
  return stage === "closed" && item.dueAt < item.closesAt && now < item.closesAt + filingPeriod;
}
