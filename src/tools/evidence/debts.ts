/** What can be said of one item's debt, given that the contract keeps one sum for two parties. */
import { lesser } from "../../protocol/amounts";
import type { Debts } from "./bundle";
import { type ChainEvent, named } from "./events";
import { missingLogs } from "./source";

/** `before` is the provider's debt to the owner before the first of the events. */
export function debtsOf(events: ChainEvent[], penalty: bigint, before: bigint): Debts | null {
  if (named(events, "ViolationProven").length === 0) return null;
  let recorded = 0n;
  let repaid = 0n;
  let forThisItem = 0n;
  let atLeast = 0n;
  let atMost = 0n;
  for (const event of events) {
    if (event.name === "DebtRecorded") {
      recorded += event.args.amount;
    } else if (event.name === "ViolationProven") {
      const shortfall = penalty - event.args.covered;
      forThisItem += shortfall;
      atLeast += shortfall;
      atMost += shortfall;
    } else if (event.name === "DebtRepaid") {
      // The least is left if each repayment goes to this item first, and the most if it goes last.
      const { amount } = event.args;
      repaid += amount;
      const total = before + recorded - repaid;
      atLeast = atLeast > amount ? atLeast - amount : 0n;
      atMost = lesser(atMost, total);
    }
  }
  if (recorded < forThisItem) throw missingLogs();
  return {
    before,
    forThisItem,
    forOthers: recorded - forThisItem,
    repaid,
    outstanding: before + recorded - repaid,
    stillOwed: { atLeast, atMost },
  };
}
