/** A provider's queue of debts. */
import type { Contract } from "./contract";

export interface Debt {
  creditor: string;
  /** In wei. */
  amount: bigint;
}

/** Open debts in the order in which they will be paid. It needs the feature "queue of debts". */
export async function readDebts(
  contract: Contract,
  provider: string,
  { skip = 0, limit }: { skip?: number; limit: number },
): Promise<Debt[]> {
  const debts = await contract.getDebts(provider, skip, limit);
  return debts.map(({ creditor, amount }) => ({ creditor, amount }));
}
