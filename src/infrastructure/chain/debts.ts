/** A provider's queue of debts. */
import { lesser } from "../../protocol/amounts";
import type { Contract } from "./contract";

export interface Debt {
  creditor: string;
  /** In wei. */
  amount: bigint;
}

/** How far into a queue one `claimPending` gets. */
export const DEBTS_PER_CLAIM = 32;

/** Open debts in the order in which they will be paid. It needs the feature "queue of debts". */
export async function readDebts(
  contract: Contract,
  provider: string,
  { skip = 0, limit }: { skip?: number; limit: number },
): Promise<Debt[]> {
  const debts = await contract.getDebts(provider, skip, limit);
  return debts.map(({ creditor, amount }) => ({ creditor, amount }));
}

/** What reaches the creditor when `funds` pay these debts in their order, and what is left of them. */
export function payInTurn(
  queue: Debt[],
  creditor: string,
  funds: bigint,
): { paid: bigint; left: bigint } {
  let paid = 0n;
  let left = funds;
  for (const debt of queue) {
    const repaid = lesser(debt.amount, left);
    left -= repaid;
    if (debt.creditor === creditor) paid += repaid;
  }
  return { paid, left };
}
