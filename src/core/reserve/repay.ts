/** Paying a provider's debts from its reserve. */
import type { TransactionReceipt } from "ethers";
import { refused } from "../../base/errors";
import type { Books } from "../../infrastructure/chain/reads";
import { inDebt, isRevert } from "../../infrastructure/chain/reverts";
import { readRules } from "../../infrastructure/chain/rules";
import { formatAmount, greater, lesser } from "../../protocol/amounts";
import type { Session } from "../session/session";
import { release } from "./release";
import { type ProviderStatus, deposit, providerStatus } from "./reserve";

export type Repayment = ProviderStatus & { repaid: bigint };

type Means = Pick<Books, "reserve" | "debt"> & { floor: bigint };

/** A creditor can burn 100,000 gas, so one transaction takes at most about five million. */
const DEBTS_AT_ONCE = 32;

/** What the reserve can pay of the debts now. */
export function payable({ reserve, floor, debt }: Means): bigint {
  return lesser(debt, greater(reserve - floor, 0n));
}

/** What must be deposited before all debts can be paid. */
export function missingForDebts(means: Means): bigint {
  return means.debt - payable(means);
}

/** Frees what it can, deposits what is still missing if `topUp` allows that, and pays. */
export async function repay(
  session: Session,
  { topUp = false }: { topUp?: boolean } = {},
): Promise<Repayment> {
  let status = await providerStatus(session);
  if (status.debt === 0n) throw refused("no-debts-to-repay", "There are no debts to repay.");
  if (missingForDebts(status) > 0n && status.floor > 0n) status = await release(session, {});
  const missing = missingForDebts(status);
  if (topUp && missing > 0n) status = await deposit(session, missing);
  if (status.debt > 0n && payable(status) === 0n) throw inDebt(status.debt);
  return payDebts(session);
}

/** Pays creditors until the debts are gone, or all that lies above the floor is. */
export async function payDebts(session: Session): Promise<Repayment> {
  const rules = await readRules(session.contract);
  const payNext = rules.has("queue of debts") ? payOldestDebts : payFirstCreditor;
  let status = await providerStatus(session);
  let repaid = 0n;
  while (payable(status) > 0n) {
    const paid = await payNext(session, status).then(
      (receipt) => repaidIn(session, receipt, status.provider),
      (error: unknown) => {
        // Anyone can have paid them since the books were read.
        if (isRevert(error, "NothingToClaim") || isRevert(error, "UnknownCreditor")) return 0n;
        throw error;
      },
    );
    repaid += paid;
    status = await providerStatus(session);
    if (paid === 0n) break;
  }
  return { ...status, repaid };
}

async function payOldestDebts(
  session: Session,
  status: ProviderStatus,
): Promise<TransactionReceipt> {
  const call = session.contract.payDebts.populateTransaction(status.provider, DEBTS_AT_ONCE);
  return (await session.sender()).send(call, {
    action: `Repay up to ${formatAmount(payable(status))} from your reserve, the oldest debts first`,
  });
}

async function payFirstCreditor(
  session: Session,
  { provider }: ProviderStatus,
): Promise<TransactionReceipt> {
  const { creditor, debt } = await session.contract.getCreditor(provider, 0);
  const call = session.contract.claimPending.populateTransaction(provider, creditor);
  return (await session.sender()).send(call, {
    action: `Repay up to ${formatAmount(debt)} from your reserve to ${creditor}`,
  });
}

/** The books would not tell, since a new debt can arise while old ones are paid. */
function repaidIn(
  { contract, deployment }: Session,
  { logs }: TransactionReceipt,
  provider: string,
): bigint {
  let repaid = 0n;
  // A creditor's own code can emit anything, and can have another provider's debts paid.
  for (const log of logs.filter(({ address }) => address === deployment.contract)) {
    const event = contract.interface.parseLog(log);
    if (event?.name !== "DebtRepaid" || event.args.getValue("provider") !== provider) continue;
    repaid += event.args.getValue("amount") as bigint;
  }
  return repaid;
}
