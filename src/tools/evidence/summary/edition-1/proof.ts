/** What the oracles said, and what was paid for it. */
import type { Debts, Facts, Payout, ReportFacts } from "../../bundle";
import { stillOwed } from "./brief";
import { amount, counted, date } from "./figures";
import {
  type Content,
  type Markup,
  aside,
  bold,
  code,
  element,
  pairs,
  paragraph,
  section,
  table,
} from "./markup";

export function oracleName({ committee }: Facts, address: string): string {
  return `Oracle ${committee.members.indexOf(address) + 1}`;
}

export function reports(facts: Facts, ...notes: Content[]): Markup {
  const { members, threshold, fee } = facts.committee;
  const rows = facts.reports.map((report) => [
    element("span", oracleName(facts, report.oracle), "whole"),
    element("span", date(report.observedAt), "whole"),
    finding(report),
    report.payout === null ? "No" : `Violation ${report.payout}`,
  ]);
  return section(
    "3. The oracles and their reports",
    paragraph(
      `An oracle is a checker that visits the web address and signs what it saw. The terms name a committee of ${members.length}, of whom ${threshold} must find the content for a violation to be proven. Each earns ${amount(fee)} for a report that the contract takes.`,
    ),
    pairs(
      members.map((member) => [
        oracleName(facts, member),
        [code(member), interestOf(facts, member)],
      ]),
    ),
    rows.length > 0
      ? table(["Signed by", "Looked on", "Finding", "Counted"], rows)
      : paragraph("This bundle holds no report."),
    facts.payouts.map(
      ({ number, unseen }) =>
        unseen.length > 0 &&
        paragraph(
          `For violation ${number}, the contract checked a signed report from ${unseen.map((oracle) => oracleName(facts, oracle)).join(" and ")}. Another contract supplied that, so it cannot be read from the transaction and is not in this bundle.`,
        ),
    ),
    notes,
  );
}

export function payments(facts: Facts, tellDebts: (debts: Debts) => Content = ownAccount): Markup {
  const { payouts, debts } = facts;
  if (!debts) return section("4. Payments and debts", paragraph("No penalty has fallen due."));
  return section(
    "4. Payments and debts",
    table(
      ["Violation", "Penalty", "From the reserve", "Became a debt"],
      payouts.map((payout) => payoutRow(facts, payout)),
    ),
    payouts.some(({ wasDeferred }) => wasDeferred) &&
      paragraph(
        "Where the owner’s address rejected a payment, the contract kept the money as credit, which the owner can collect at any time. The record below shows each collection.",
      ),
    tellDebts(debts),
  );
}

function interestOf({ terms }: Facts, oracle: string): Content {
  const party = (["owner", "provider"] as const).find((each) => terms[each] === oracle);
  return party && aside(bold(`This oracle is the ${party} itself.`));
}

function finding({ verdict, isExactCopy, place }: ReportFacts): Content {
  if (verdict === "gone") return "The content was gone";
  if (verdict === "inconclusive") return "No definite answer";
  return [
    bold("Still online"),
    isExactCopy ? ", byte for byte" : ", judged to match",
    place !== undefined && aside("At ", code(place)),
  ];
}

function payoutRow(facts: Facts, payout: Payout): Content[] {
  const { number, time, dueAt, way, oracles, covered, shortfall, wasDeferred } = payout;
  const whole = (wei: bigint): Markup => element("span", amount(wei), "whole");
  const how = way === "public" ? "in a public check" : "gathered in private";
  return [
    [
      `${number}. Proven on ${date(time)}`,
      aside(`By ${counted(oracles.length, "report")} ${how}.`),
      dueAt !== null && aside(`It had to be gone since ${date(dueAt)}.`),
    ],
    whole(facts.terms.penalty),
    [whole(covered), wasDeferred && aside("Kept as credit")],
    whole(shortfall),
  ];
}

export function ownAccount(debts: Debts): Content {
  const isShared = debts.before + debts.forOthers > 0n;
  return account(debts, [
    "The contract keeps one running debt from this provider to this owner, for all their items together, and a repayment names no item. ",
    isShared
      ? "The least that this item can still be owed follows from counting each repayment against it first, and the most from counting it last."
      : "In this period that debt came from this item alone, so the figure is exact.",
  ]);
}

export function account(debts: Debts, explanation: Content): Content {
  if (debts.forThisItem === 0n) return null;
  return element(
    "div",
    [
      paragraph(explanation),
      pairs(
        [
          ["Owed before the first violation", amount(debts.before)],
          ["Added by this item’s penalties", amount(debts.forThisItem)],
          ["Added by other items, or for fees", amount(debts.forOthers)],
          ["Repaid", amount(debts.repaid)],
          ["Owed in all", amount(debts.outstanding)],
          ["Of which for this item", bold(stillOwed(debts))],
        ],
        "account",
      ),
    ],
    "together",
  );
}
