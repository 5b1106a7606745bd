/** What a withdrawal leaves behind, and the words for it in a result and in a refusal alike. */
import { plural } from "../../base/text";
import type { Unsearched } from "../../infrastructure/chain/logs/debtors";
import { formatAmount } from "../../protocol/amounts";
import type { FoundDebts, OpenDebt } from "./debts";

export interface Outstanding extends Omit<FoundDebts, "debts"> {
  /** The debts that are still open, if any. */
  owed?: OpenDebt[];
}

const MOST_NAMED = 5;
const OBSTACLES: Record<OpenDebt["reason"], string> = {
  "reserve-empty": "its reserve is empty",
  "too-dear": "the gas would cost more than can be collected now",
};

export function describeOutstanding({ owed = [], unchecked, unsearched }: Outstanding): string[] {
  const largestFirst = owed.toSorted((a, b) => Number(b.amount - a.amount));
  const sentences = largestFirst.slice(0, MOST_NAMED).map(describeDebt);
  const others = largestFirst.slice(MOST_NAMED);
  if (others.length > 0) {
    const total = others.reduce((sum, { amount }) => sum + amount, 0n);
    sentences.push(`${formatAmount(total)} more is owed by ${plural(others.length, "provider")}.`);
  }
  if (unchecked) {
    sentences.push(`The smallest debts, of ${plural(unchecked, "provider")}, were not looked up.`);
  }
  if (unsearched) sentences.push(describeUnsearched(unsearched));
  return sentences;
}

function describeDebt({ provider, amount, reason }: OpenDebt): string {
  return `The provider ${provider} still owes ${formatAmount(amount)}, but ${OBSTACLES[reason]}.`;
}

function describeUnsearched({ beforeBlock, reason }: Unsearched): string {
  return reason === "limit"
    ? `Debts from before block ${beforeBlock} were not searched for; --before-block ${beforeBlock} goes on from there.`
    : `The node gives no logs from before block ${beforeBlock}; for older debts, use another node or name the debtor with --provider.`;
}
