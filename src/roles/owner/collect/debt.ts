/** Collecting a debt in its turn, for less gas than it brings. */
import type { TransactionReceipt } from "ethers";
import { plural } from "../../../base/text";
import type { Session } from "../../../core/session/session";
import { DEBTS_PER_CLAIM } from "../../../infrastructure/chain/debts";
import { isRevert, revocationInterface } from "../../../infrastructure/chain/reverts";
import { readGasPrice } from "../../../infrastructure/chain/transactions/fees";
import { isOverMaxFee } from "../../../infrastructure/chain/transactions/sender";
import { type Turn, bestYield, isCheaperToPay } from "./turn";

/** Each creditor can burn 100,000 gas, and the transaction must still fit. */
const DEBTS_PER_PAYMENT = 64;

/** For each event that moves ether to an account: the field that names it, and the amount's sign. */
const PAYMENTS: Record<string, { account: string; sign: bigint } | undefined> = {
  DebtRepaid: { account: "creditor", sign: 1n },
  CreditWithdrawn: { account: "account", sign: 1n },
  PaymentDeferred: { account: "account", sign: -1n },
};

/** Returns the wei that reached the creditor, or undefined if nothing was worth sending. */
export async function collectDebt(
  session: Session,
  provider: string,
  turn: Turn,
): Promise<bigint | undefined> {
  const { contract, node } = session;
  const { creditor } = turn;
  if (turn.debt === 0n || turn.surplus <= turn.ahead) return undefined;
  const plan = bestYield(turn, turn.surplus, await readGasPrice(node));
  const sender = await session.sender();
  const endsWithClaim = !isCheaperToPay(turn, plan.debts);
  let budget = plan.amount;
  let collected: bigint | undefined;

  for (let left = plan.debts; left > 0;) {
    const isLast = left <= DEBTS_PER_CLAIM;
    const count = isLast ? left : Math.min(left - DEBTS_PER_CLAIM, DEBTS_PER_PAYMENT);
    const call =
      isLast && endsWithClaim
        ? contract.claimPending.populateTransaction(provider, creditor)
        : contract.payDebts.populateTransaction(provider, count);
    const action = isLast
      ? `Collect for ${creditor}`
      : `Have the provider's reserve pay ${plural(count, "older debt")}, to reach that of ${creditor}`;
    try {
      const receipt = await sender.send(call, { action, maxFee: budget });
      budget -= receipt.fee;
      collected = (collected ?? 0n) + paidTo(creditor, receipt);
    } catch (error) {
      // Anybody can pay the debts, and may just have done so.
      if (isOverMaxFee(error) || isRevert(error, "NothingToClaim")) break;
      throw error;
    }
    left -= count;
  }
  return collected;
}

/** The ether that a `claimPending` or a `payDebts` sent to one account. */
export function paidTo(account: string, receipt: TransactionReceipt): bigint {
  let total = 0n;
  for (const log of receipt.logs.filter(({ address }) => address === receipt.to)) {
    const event = revocationInterface.parseLog(log);
    const payment = PAYMENTS[event?.name ?? ""];
    if (!event || !payment || event.args.getValue(payment.account) !== account) continue;
    total += payment.sign * (event.args.getValue("amount") as bigint);
  }
  return total;
}
