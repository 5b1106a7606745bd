/** What can be said of one item's debt, given that a repayment names no item. */
import { lesser } from "../../protocol/amounts";
import { type Shortfall, sharesOf } from "../../protocol/debts";
import type { ItemRecord } from "../../protocol/request";
import type { Rules } from "../../protocol/revisions";
import type { Debts, Payout } from "./bundle";
import { type ChainEvent, areAdjacent } from "./events";
import { missingLogs } from "./source";

export interface DebtContext {
  record: ItemRecord;
  rules: Rules;
  payouts: Payout[];
  /** The provider's debt to the owner before the first of the events. */
  before: bigint;
}

export function debtsOf(context: DebtContext, events: ChainEvent[]): Debts | null {
  const { record, rules, payouts, before } = context;
  if (payouts.length === 0) return null;
  const newestFirst: Shortfall[] = [];
  let recorded = 0n;
  let repaid = 0n;
  let forThisItem = 0n;
  let atLeast = 0n;
  let atMost = 0n;
  for (const [index, event] of events.entries()) {
    if (event.name === "DebtRecorded") {
      const { amount } = event.args;
      const isOwn = isForPenalty(payouts, events, index);
      newestFirst.unshift({ item: isOwn ? record.id : undefined, amount });
      recorded += amount;
      if (!isOwn) continue;
      forThisItem += amount;
      atLeast += amount;
      atMost += amount;
    } else if (event.name === "DebtRepaid") {
      // The least is left if each repayment goes to this item first, and the most if it goes last.
      const { amount } = event.args;
      repaid += amount;
      const total = before + recorded - repaid;
      atLeast = atLeast > amount ? atLeast - amount : 0n;
      atMost = lesser(atMost, total);
    }
  }
  const expected = payouts.reduce((sum, payout) => sum + owedTo(record.terms.owner, payout), 0n);
  if (forThisItem !== expected) throw missingLogs();

  const outstanding = before + recorded - repaid;
  const account = { before, forThisItem, forOthers: recorded - forThisItem, repaid, outstanding };
  if (!rules.has("queue of debts")) return { ...account, stillOwed: { atLeast, atMost } };
  const left = sharesOf(outstanding, newestFirst).byItem.get(record.id) ?? 0n;
  return { ...account, stillOwed: { atLeast: left, atMost: left }, isRepaidInOrder: true };
}

/** An owner can be its own keeper. */
function owedTo(owner: string, { shortfall, keeper }: Payout): bigint {
  return keeper && keeper.keeper !== owner ? shortfall - keeper.shortfall : shortfall;
}

/** The owner's debt is logged just before its violation, and the keeper's just after its payment. */
function isForPenalty(payouts: Payout[], events: ChainEvent[], index: number): boolean {
  const previous = events[index - 1];
  const debt = events[index];
  const next = events[index + 1];
  const payout = payouts.find(({ transaction }) => transaction === debt?.transaction);
  const keepersDebt = payout?.keeper?.shortfall ?? 0n;
  if (previous?.name === "KeeperPaid" && areAdjacent(previous, debt)) return keepersDebt > 0n;
  const ownersDebt = (payout?.shortfall ?? 0n) - keepersDebt;
  return next?.name === "ViolationProven" && areAdjacent(debt, next) && ownersDebt > 0n;
}
