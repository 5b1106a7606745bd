/** What an event's handler works with: the event's block and transaction, and what is known of its item. */
import type { Rules } from "../../protocol/revisions";
import type { EventFields, EventName } from "./events";
import type { RunningTotals } from "./running-totals";
import type { History, StepKind } from "./tables";

export interface EventContext {
  history: History;
  rules: Rules;
  runningTotals: RunningTotals;
  block: number;
  time: number;
  tx: string;
}

export type Handlers<Names extends EventName> = {
  [Name in Names]: (context: EventContext, fields: EventFields[Name]) => Promise<void>;
};

/** An item as it was before the event. Amounts are in wei. */
export interface KnownItem {
  id: string;
  provider: string;
  committee: string;
  penalty: bigint;
  /** For one report. */
  fee: bigint;
  /** The most that one payout can cost, and all those that remain. */
  payoutCost: bigint;
  exposure: bigint;
  isExposed: boolean;
  payouts: number;
}

export interface Step {
  kind: StepKind;
  actor?: string;
  detail?: string;
  isExposed?: boolean;
  payouts?: number;
}

export async function knownItem(
  { history }: EventContext,
  id: string,
): Promise<KnownItem | undefined> {
  const row = await history
    .selectFrom("items")
    // An owner can ask for a committee that does not exist yet.
    .leftJoin("committees", "committees.id", "items.committee")
    .leftJoin("steps", "steps.item", "items.id")
    .select([
      "provider",
      "committee",
      "penalty",
      "max_payouts",
      "size",
      "fee",
      "is_exposed",
      "payouts",
    ])
    .where("items.id", "=", id)
    .orderBy("steps.number", "desc")
    .limit(1)
    .executeTakeFirst();
  if (!row) return undefined;
  const { provider, committee } = row;
  const penalty = BigInt(row.penalty);
  const fee = BigInt(row.fee ?? 0);
  const payouts = row.payouts ?? 0;
  const payoutCost = penalty + fee * BigInt(row.size ?? 0);
  const exposure = payoutCost * BigInt(row.max_payouts - payouts);
  const isExposed = row.is_exposed === 1;
  return { id, provider, committee, penalty, fee, payoutCost, exposure, isExposed, payouts };
}

/** Fields that the step leaves out keep the values that the item had. */
export async function addStep(
  { history, block, time, tx }: EventContext,
  item: Pick<KnownItem, "id"> & Partial<KnownItem>,
  { kind, actor, detail, isExposed = item.isExposed, payouts = item.payouts }: Step,
): Promise<void> {
  const state = { is_exposed: isExposed ? (1 as const) : (0 as const), payouts: payouts ?? 0 };
  const words = { kind, actor: actor ?? null, detail: detail ?? null };
  await history
    .insertInto("steps")
    .values({ block, time, tx, item: item.id, ...words, ...state })
    .execute();
}
