/** Recognising an item's condition. Neither party accepts one that it does not know. */
import { ZeroHash } from "ethers";
import { refused } from "../../base/errors";
import { readConditionTime, readConditions } from "../../infrastructure/chain/conditions";
import { lacksFeature, readRules } from "../../infrastructure/chain/rules";
import {
  type Condition,
  type ConditionKind,
  decodeCondition,
  describeCondition,
} from "../../protocol/condition";
import type { ItemRecord } from "../../protocol/request";
import { hasCondition } from "../../protocol/terms";
import type { Session } from "../session/session";

export interface ConditionStatus {
  kind: ConditionKind;
  /** When the content must be offline, in words. */
  description: string;
  /** Since when it has had to be offline, or when it next must, if that is known. */
  expiresAt?: number;
  /** Whether it must be offline now. Grace runs from then. */
  isMet: boolean;
}

export async function conditionAddress(
  { contract }: Session,
  kind: ConditionKind,
): Promise<string> {
  const address = (await readConditions(contract))[kind];
  if (!address) throw lacksFeature(await readRules(contract), "conditions");
  return address;
}

/** The item's condition, if it has one. Refuses one that is not known, or whose data is not. */
export async function conditionOf(
  { contract }: Session,
  { terms, event }: ItemRecord,
): Promise<Condition | undefined> {
  if (!hasCondition(terms) && terms.conditionData === ZeroHash) return undefined;
  const known = Object.entries(await readConditions(contract)) as [ConditionKind, string][];
  const kind = known.find(([, address]) => address === terms.condition)?.[0];
  if (!kind) {
    throw refused(
      "unknown-condition",
      `The terms name the condition ${terms.condition}, which did not come with this contract and could make the item due at any time.`,
      { condition: terms.condition },
    );
  }
  const condition = decodeCondition(kind, terms.conditionData, event);
  if (!condition) {
    throw refused(
      "condition-data-unreadable",
      `The terms' ${kind} condition has data that cannot be understood.`,
      { kind },
    );
  }
  return condition;
}

export async function conditionStatus(
  session: Session,
  record: ItemRecord,
  now: number,
): Promise<ConditionStatus | undefined> {
  const condition = await conditionOf(session, record);
  if (!condition) return undefined;
  const expiresAt = await readConditionTime(session.contract, record.id, record.terms);
  const isMet = expiresAt !== undefined && expiresAt <= now;
  return { kind: condition.kind, description: describeCondition(condition), expiresAt, isMet };
}

/** Refuses an unknown condition, and one that would make a new item expire at once. */
export async function requireUsableCondition(
  session: Session,
  record: ItemRecord,
): Promise<ConditionStatus | undefined> {
  const status = await conditionStatus(session, record, await session.node.now());
  requireNotMet(status);
  return status;
}

/** Weekly hours come and go, so a new item may start inside them. */
export function requireNotMet(status: ConditionStatus | undefined): void {
  if (status?.isMet && status.kind !== "weekly") {
    throw refused(
      "condition-already-met",
      `The content is to be offline ${status.description}, and that is so already; register it on other terms.`,
      { kind: status.kind },
    );
  }
}
