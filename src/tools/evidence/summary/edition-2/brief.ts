/** The first paragraph: the whole story in a few sentences. */
import type { Facts } from "../../bundle";
import * as first from "../edition-1/brief";
import { amount, date } from "../edition-1/figures";
import { type Content, type Markup, bold } from "../edition-1/markup";

export function brief(facts: Facts): Markup {
  return first.briefOf([
    first.promise(facts),
    guarantee(facts),
    first.outcome(facts),
    money(facts),
    ending(facts),
  ]);
}

function guarantee({ guarantee, standing }: Facts): Content {
  if (!guarantee || guarantee.isOver) return null;
  const part = guarantee.amount === 0n ? "nothing" : amount(guarantee.amount);
  const is = standing.endedAt === null ? "is" : "was";
  const when = standing.endedAt === null ? "" : " when the item ended";
  return `Of that penalty, ${part} ${is} guaranteed${when}.`;
}

function money(facts: Facts): Content {
  const { payouts, debts } = facts;
  if (!debts || payouts.every(({ keeper }) => !keeper)) return first.money(facts);
  const sum = (amounts: (bigint | undefined)[]): bigint =>
    amounts.reduce<bigint>((total, each = 0n) => total + each, 0n);
  const covered = sum(payouts.map((payout) => payout.covered));
  const shortfall = sum(payouts.map((payout) => payout.shortfall));
  const toKeepers = sum(payouts.map(({ keeper }) => keeper?.covered));
  return [
    `Of ${amount(covered + shortfall)} of penalty, the provider’s reserve covered ${amount(covered)}, of which ${amount(toKeepers)} was the share of a keeper that claimed for the owner. `,
    shortfall > 0n && [
      `The other ${amount(shortfall)} became a debt, ${amount(debts.forThisItem)} of it to the owner. `,
      bold(`Of the debt to the owner, ${first.stillOwed(debts)} remains unpaid.`),
    ],
    payouts.some(({ wasDeferred }) => wasDeferred) &&
      " The owner’s address rejected a payment, which the contract then kept for it as credit.",
  ];
}

function ending(facts: Facts): Content {
  const { standing, asOf, filingPeriod = 0 } = facts;
  const { state, promisedAt, endedAt, closesAt } = standing;
  // It need not have been the provider that closed it.
  if (state === "released") {
    return promisedAt === null
      ? `The provider’s offer had lapsed, and was closed on ${date(endedAt ?? 0)}.`
      : `Its time having run out, the item was closed on ${date(endedAt ?? 0)}.`;
  }
  const filingEndsAt = closesAt + filingPeriod;
  const canBeFiled = state === "active" && filingPeriod > 0 && asOf.time < filingEndsAt;
  if (!canBeFiled) return first.ending(facts);
  return [
    first.ending(facts),
    ` Reports of what was seen before then can be filed until ${date(filingEndsAt)}.`,
  ];
}
