/** What one payout is certain to bring at once, and whether that is what the owner agreed to. */
import { formatTime } from "../../base/time";
import { atOneBlock } from "../../infrastructure/chain/one-block";
import type { Expectation } from "../../infrastructure/database/tables/expectations";
import { FULL_RATIO, formatCompactly, formatRatio, greater } from "../../protocol/amounts";
import { shortId } from "../../protocol/ids";
import type { ItemRecord } from "../../protocol/request";
import type { Rules } from "../../protocol/revisions";
import { hasCondition } from "../../protocol/terms";
import type { Session } from "../session/session";
import { type Backing, readBacking } from "./backing";
import { type ItemSnapshot, readSnapshot } from "./snapshot";
import { isUnpromised } from "./stage";

/** How an item's guarantee comes about. */
export interface Guarantee {
  /** The provider's, in basis points. */
  ratio: number;
  /** While the promise is not in force: the wei that it would guarantee at that ratio. */
  onceBound?: bigint;
  /** From when it is a quarter, unless a payout comes first. A condition can bring that forward. */
  fallsAt?: number;
  /** Set once it is a quarter. */
  isReduced?: true;
  explanation: string;
}

/** A promise has bound at a lower ratio than its owner agreed to. Amounts are in wei. */
export interface GuaranteeShortfall {
  /** What the owner was shown, or its minimum if that is more. */
  expected: bigint;
  /** What the promise guarantees before it falls to a quarter. */
  guaranteed: bigint;
  message: string;
}

export interface GuaranteeFacts {
  /** The wei that one payout is certain to bring at once. Zero unless it is a promise in force. */
  guaranteed: bigint;
  /** Left out once the item has ended. */
  guarantee?: Guarantee;
  guaranteeShortfall?: GuaranteeShortfall;
}

/** A penalty, and what stands behind it. */
export interface Stake {
  rules: Rules;
  penalty: bigint;
  ratio: number;
}

/** What a promise guarantees until it is quiet. */
export function fullGuarantee({ rules, penalty, ratio }: Stake): bigint {
  return rules.guarantee({ penalty, ratio, isReduced: false });
}

/** What is left of that once it is quiet. */
export function reducedGuarantee({ rules, penalty, ratio }: Stake): bigint {
  return rules.guarantee({ penalty, ratio, isReduced: true });
}

/** `isWaiting` is set while the item that this one replaces still holds. */
export function guaranteeOf(
  record: ItemRecord,
  snapshot: ItemSnapshot,
  { rules, ratio, isBatchReduced, expectation }: Backing,
  isWaiting = false,
): GuaranteeFacts {
  const { now, stage, item } = snapshot;
  if (ratio === undefined || item.dueAt >= item.closesAt) return { guaranteed: 0n };
  const stake = { rules, ratio, penalty: record.terms.penalty };
  const shortfall = isUnpromised(stage) ? undefined : shortfallOf(record.id, stake, expectation);
  const warning = shortfall && { guaranteeShortfall: shortfall };
  const full = fullGuarantee(stake);
  if (isUnpromised(stage) || isWaiting) {
    const explanation = `Nothing is guaranteed yet. ${describeProspect(stake)}`;
    return { guaranteed: 0n, guarantee: { ratio, onceBound: full, explanation }, ...warning };
  }

  const reduced = reducedGuarantee(stake);
  // Once it is quiet, the provider can reduce it in the block of a claim.
  const isQuiet = item.reduced || isBatchReduced === true || now >= item.quietAt;
  if (isQuiet && reduced < full) {
    const explanation = `${describeCertain(stake, reduced)} That is a quarter of the share at the provider's ratio of ${formatRatio(ratio)}, since the item was due for a third of its claim window with no payout.`;
    return { guaranteed: reduced, guarantee: { ratio, isReduced: true, explanation }, ...warning };
  }
  if (reduced === full || item.quietAt >= item.closesAt) {
    return { guaranteed: full, guarantee: { ratio, explanation: describeFull(stake) }, ...warning };
  }
  const sooner = hasCondition(record.terms) ? ", or sooner if its condition moves the window" : "";
  const explanation = `${describeFull(stake)} It falls to a quarter, ${formatCompactly(reduced)}, at ${formatTime(item.quietAt)}${sooner}.`;
  return { guaranteed: full, guarantee: { ratio, fallsAt: item.quietAt, explanation }, ...warning };
}

/** Undefined if the promise has not bound, has ended, or guarantees what its owner agreed to. */
export function guaranteeShortfall(
  session: Session,
  record: ItemRecord,
): Promise<GuaranteeShortfall | undefined> {
  return atOneBlock(session, async (atHead) => {
    const snapshot = await readSnapshot(atHead, record);
    const backing = await readBacking(atHead, record, snapshot);
    return guaranteeOf(record, snapshot, backing).guaranteeShortfall;
  });
}

/** Tells the owner at once, wherever a promise is seen to bind. */
export function warnOfShortfall(
  session: Session,
  status: Pick<GuaranteeFacts, "guaranteeShortfall">,
): void {
  if (status.guaranteeShortfall) session.notify(`Warning: ${status.guaranteeShortfall.message}`);
}

/** What a promise that has not bound would guarantee. */
export function describeProspect(stake: Stake): string {
  const { penalty, ratio } = stake;
  if (ratio === 0) return "Its provider has no reserve on this contract.";
  const full = fullGuarantee(stake);
  const atRatio = `At the provider's present ratio of ${formatRatio(ratio)}`;
  if (setsNothingAside(stake)) {
    return `${atRatio}, none of the penalty of ${formatCompactly(penalty)} would be guaranteed: ${whyNothing(stake)}`;
  }
  const falls =
    reducedGuarantee(stake) < full
      ? ", and a quarter of that after a third of the claim window"
      : "";
  return `${atRatio}, ${formatCompactly(full)} of the penalty of ${formatCompactly(penalty)} would be guaranteed${falls}.`;
}

function shortfallOf(
  id: string,
  stake: Stake,
  expectation: Expectation | undefined,
): GuaranteeShortfall | undefined {
  if (!expectation) return undefined;
  const { shown, minimum = 0n } = expectation;
  const expected = greater(shown, minimum);
  const guaranteed = fullGuarantee(stake);
  if (guaranteed >= expected) return undefined;
  const belowMinimum =
    guaranteed < minimum ? ` That is below your minimum of ${formatCompactly(minimum)}.` : "";
  const message = `The provider lowered its ratio to ${formatRatio(stake.ratio)} before it promised item ${shortId(id)}, which guarantees ${formatCompactly(guaranteed)} and not the ${formatCompactly(expected)} that you were shown.${belowMinimum} The promise holds all the same.`;
  return { expected, guaranteed, message };
}

function describeFull(stake: Stake): string {
  if (setsNothingAside(stake)) {
    return `Nothing is guaranteed at the provider's ratio of ${formatRatio(stake.ratio)}: ${whyNothing(stake)}`;
  }
  if (stake.ratio === FULL_RATIO) return "The whole penalty is guaranteed.";
  return describeCertain(stake, fullGuarantee(stake));
}

function describeCertain({ penalty }: Stake, amount: bigint): string {
  return `${formatCompactly(amount)} of the penalty of ${formatCompactly(penalty)} is guaranteed; the rest depends on the provider's reserve.`;
}

/** Asked of a large penalty, since the share of a tiny one rounds to nothing under any rules. */
function setsNothingAside(stake: Stake): boolean {
  return fullGuarantee({ ...stake, penalty: BigInt(FULL_RATIO) }) === 0n;
}

function whyNothing({ rules }: Stake): string {
  return `below 100%, a contract of revision ${rules.revision} sets nothing aside, and the provider can take its whole reserve back.`;
}
