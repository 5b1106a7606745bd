/** Fees that a provider's reserve could not cover, which the contract recorded as debts. */
import { mapAtOnce } from "../../base/lists";
import type { Session } from "../../core/session/session";
import { collectedIn } from "../../infrastructure/chain/events";
import { type Unsearched, findDebtors } from "../../infrastructure/chain/logs/debtors";
import { readBooks } from "../../infrastructure/chain/reads";
import { isRevert } from "../../infrastructure/chain/reverts";
import { isOverMaxFee } from "../../infrastructure/chain/transactions/sender";
import { formatAmount, lesser } from "../../protocol/amounts";

export interface Debt {
  provider: string;
  /** In wei. */
  amount: bigint;
}

export interface OpenDebt extends Debt {
  /** `too-dear`: the gas would cost more than the provider's reserve can pay of it now. */
  reason: "reserve-empty" | "too-dear";
}

export interface DebtOptions {
  /** Providers whose debts are collected even if the search does not find them. */
  providers?: string[];
  /** Searches only the blocks before this one, to go on where an earlier search stopped. */
  beforeBlock?: number;
}

export interface FoundDebts {
  debts: Debt[];
  unsearched?: Unsearched;
  /** How many providers with smaller debts were not looked up. */
  unchecked?: number;
}

/** Anyone can become a debtor, and each costs requests. */
const MOST_DEBTORS = 200;
const LOOKUPS_AT_ONCE = 4;

export async function findDebts(
  { node, contract, deployment }: Session,
  creditor: string,
  { providers = [], beforeBlock }: DebtOptions,
): Promise<FoundDebts> {
  const search = { contract: deployment.contract, creditor, beforeBlock };
  const { balances, unsearched } = await findDebtors(node, search);
  const largestFirst = [...balances].sort(([, a], [, b]) => Number(b - a));
  // Even one who seems to have repaid all may owe from blocks that were not searched.
  const likely = largestFirst.slice(0, MOST_DEBTORS).map(([provider]) => provider);
  const unchecked = largestFirst.slice(MOST_DEBTORS).filter(([, balance]) => balance > 0n).length;

  const debtors = [...new Set([...providers, ...likely])];
  const debts = await mapAtOnce(debtors, LOOKUPS_AT_ONCE, async (provider) => ({
    provider,
    amount: await contract.debtOf(provider, creditor),
  }));
  return {
    debts: debts.filter(({ amount }) => amount > 0n),
    ...(unsearched && { unsearched }),
    ...(unchecked > 0 && { unchecked }),
  };
}

/** Returns the wei that reached the oracle's own address, the only one that the contract pays. */
export async function collectDebt(session: Session, { provider, amount }: Debt): Promise<bigint> {
  const { contract } = session;
  const sender = await session.sender();
  const payable = lesser(amount, (await readBooks(contract, provider)).reserve);
  if (payable === 0n) return 0n;
  try {
    const call = contract.claimPending.populateTransaction(provider, sender.address);
    const action = `Collect ${formatAmount(payable)} of fees that ${provider} owes, at ${sender.address}`;
    return collectedIn(await sender.send(call, { action, maxFee: payable }));
  } catch (error) {
    // Another creditor may have emptied the reserve, or the provider may just have repaid.
    if (isOverMaxFee(error) || isRevert(error, "NothingToClaim")) return 0n;
    throw error;
  }
}

/** What is left of a debt after `collectDebt`. */
export async function readOpenDebt(
  { contract }: Session,
  creditor: string,
  provider: string,
): Promise<OpenDebt | undefined> {
  const amount = await contract.debtOf(provider, creditor);
  if (amount === 0n) return undefined;
  const { reserve } = await readBooks(contract, provider);
  return { provider, amount, reason: reserve === 0n ? "reserve-empty" : "too-dear" };
}
