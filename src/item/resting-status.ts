import type { ItemRecord } from "../protocol/request";
import { hasCondition } from "../protocol/terms";
import { assess } from "./outcome";
import type { Position } from "./position";
import type { Standing } from "./standing";
import type { ItemStatus } from "./status";
import { describeItem } from "./wording";

/**
 * What `itemStatus` says of an active item that has no condition and has not left its batch, whose
 * id is `batch`. It can have no check and no payout, so nothing more is read. Nothing, for any other.
 */
export function restingStatus(
  record: ItemRecord,
  { now, item, stage }: Position,
  batch: string,
): ItemStatus | undefined {
  const { id, chainId, contract, terms, opening, event, rule } = record;
  if (stage !== "active" || !item.isInBatch || hasCondition(terms) || event) return undefined;
  const standing: Standing = {
    id,
    state: stage,
    url: opening.url,
    ...(opening.prefix !== undefined && { prefix: opening.prefix }),
    chainId,
    contract,
    owner: terms.owner,
    provider: terms.provider,
    committee: terms.committee,
    penalty: terms.penalty,
    expiry: terms.expiry,
    grace: terms.grace,
    claimWindow: terms.claimWindow,
    dueAt: item.dueAt,
    closesAt: item.closesAt,
    payouts: item.payouts,
    maxPayouts: terms.maxPayouts,
    repeatInterval: terms.repeatInterval,
    ...(rule && { rule: { ...rule, hash: opening.rule ?? "" } }),
    batch,
    debt: 0n,
    credit: 0n,
    checks: [],
  };
  return { ...standing, ...describeItem(standing, now), ...assess(standing, now) };
}
