import { atOneBlock } from "../chain/one-block";
import { type ConditionStatus, conditionStatus } from "../condition/known";
import { unlapsed } from "../protocol/agreement";
import type { ItemRecord } from "../protocol/request";
import { hasCondition } from "../protocol/terms";
import type { Session } from "../session/session";
import { type Progress, readProgress } from "./progress";
import { type Stage, stageOf } from "./standing";

export interface Position {
  now: number;
  stage: Stage;
  item: Progress;
  condition?: ConditionStatus;
}

/** Where an item is now, or at `time`, in as few calls to the node as that takes. */
export async function readPosition(
  session: Session,
  record: ItemRecord,
  time?: number,
): Promise<Position> {
  const now = time ?? (await session.node.now());
  const read = async (then: Session): Promise<Pick<Position, "item" | "condition">> => ({
    item: await readProgress(then.contract, record),
    condition: await conditionStatus(then, record, now),
  });
  const { item, condition } = await (hasCondition(record.terms)
    ? atOneBlock(session, read)
    : read(session));
  const signed = unlapsed(record.agreement, now);
  return { now, item, condition, stage: stageOf(record.terms, item, now, { condition, signed }) };
}
