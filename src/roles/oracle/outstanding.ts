/** What a withdrawal leaves behind, and the words for it in a result and in a refusal alike. */
import { type Advice, adviseOn } from "../../base/advice";
import type { Hint } from "../../base/errors";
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
  "reserve-set-aside": "all of its reserve is set aside for its open promises",
  "behind-older-debts": "older debts must be paid first",
  "too-dear": "the gas would cost more than can be collected now",
};

export function describeOutstanding(outstanding: Outstanding, advice: Advice = {}): string[] {
  const sentences = describeDebts(outstanding);
  if (!outstanding.unsearched) return sentences;
  const { text, hint } = describeUnsearched(outstanding.unsearched);
  return [...sentences, adviseOn(advice, text, hint)];
}

export function describeDebts({ owed = [], unchecked }: Outstanding): string[] {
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
  return sentences;
}

function describeDebt({ provider, amount, reason }: OpenDebt): string {
  return `The provider ${provider} still owes ${formatAmount(amount)}, but ${OBSTACLES[reason]}.`;
}

export function describeUnsearched({ beforeBlock, reason }: Unsearched): {
  text: string;
  hint: Hint;
} {
  if (reason === "limit") {
    return {
      text: `Debts from before block ${beforeBlock} were not searched for.`,
      hint: { reason: "debt-search-incomplete", details: { beforeBlock } },
    };
  }
  return {
    text: `The node gives no logs from before block ${beforeBlock}; for older debts, use another node or name the debtor.`,
    hint: { reason: "debt-logs-pruned", details: { beforeBlock } },
  };
}
