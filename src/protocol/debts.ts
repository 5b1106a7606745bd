/**
 * The contract keeps one sum for all that a provider owes an owner. To show it by item, a repayment
 * counts towards the oldest shortfall, so what is left belongs to the newest.
 */
import { lesser } from "./amounts";

/** An amount in wei that did not reach its creditor. `item` is missing if no payout caused it. */
export interface Shortfall {
  item?: string;
  amount: bigint;
}

export interface Shares {
  byItem: Map<string, bigint>;
  /** The part that no known payout accounts for, and how much of that no shortfall does either. */
  unassigned: bigint;
  unexplained: bigint;
}

/** Shares out what is outstanding now. */
export function sharesOf(outstanding: bigint, newestFirst: Shortfall[]): Shares {
  const byItem = new Map<string, bigint>();
  let left = outstanding;
  let unassigned = outstanding;
  for (const { item, amount } of newestFirst) {
    const share = lesser(amount, left);
    left -= share;
    if (item === undefined || share === 0n) continue;
    byItem.set(item, (byItem.get(item) ?? 0n) + share);
    unassigned -= share;
  }
  return { byItem, unassigned, unexplained: left };
}
