import { type ConditionStatus, conditionStatus } from "../condition/known";
import { unlapsed } from "../protocol/agreement";
import type { ItemRecord } from "../protocol/request";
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
  const item = await readProgress(session.contract, record);
  const condition = await conditionStatus(session, record, now);
  const signed = unlapsed(record.agreement, now);
  return { now, item, condition, stage: stageOf(record.terms, item, now, { condition, signed }) };
}
