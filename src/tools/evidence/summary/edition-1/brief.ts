/** The first paragraph: the whole story in a few sentences. */
import type { Debts, Facts } from "../../bundle";
import { amount, counted, date } from "./figures";
import { type Content, type Markup, bold, element, paragraph } from "./markup";

export function brief(facts: Facts): Markup {
  return briefOf([promise(facts), outcome(facts), money(facts), ending(facts)]);
}

export function briefOf(story: Content[]): Markup {
  const paragraphs = story.map((content) => content && paragraph(content));
  return element("div", [element("h2", "In brief"), paragraphs], "brief");
}

export function stillOwed({ stillOwed: { atLeast, atMost } }: Debts): string {
  if (atMost === 0n) return "nothing";
  if (atLeast === atMost) return amount(atMost);
  return `between ${amount(atLeast)} and ${amount(atMost)}`;
}

export function promise({ standing, terms, condition, asOf }: Facts): Content {
  if (standing.promisedAt === null) {
    return [
      bold("This bundle shows no promise in force."),
      " That does not prove that there was none: a promise in a batch is shown only by its receipt, which whoever made the bundle can leave out.",
    ];
  }
  const early =
    condition?.kind === "on-demand" ? "the owner asked for erasure" : "an event occurred";
  return [
    `On ${date(standing.promisedAt)}, the provider became bound to take the content named below offline by ${date(terms.expiry)}`,
    condition && ", or earlier under a condition",
    `, on a penalty of ${amount(terms.penalty)}`,
    terms.maxPayouts > 1 && ` for each of up to ${terms.maxPayouts} violations`,
    ". ",
    standing.expiresAt < terms.expiry &&
      `Because ${early}, the deadline moved to ${date(standing.expiresAt)}. `,
    terms.grace > 0 &&
      `The time allowed for removal ${standing.dueAt > asOf.time ? "runs" : "ran"} until ${date(standing.dueAt)}.`,
  ];
}

export function outcome({ payouts, committee, standing, reports }: Facts): Content {
  const [first] = payouts;
  if (standing.promisedAt === null) return null;
  if (!first) {
    const against = reports.filter(({ verdict }) => verdict === "found").length;
    return [
      bold("No violation has been proven."),
      reports.length > 0 &&
        ` Oracles published ${counted(reports.length, "report")}, of which ${against} found the content.`,
    ];
  }
  const isOne = payouts.length === 1;
  const size = committee.members.length;
  return [
    bold(isOne ? "A violation was proven" : `${payouts.length} violations were proven`),
    `${isOne ? "" : ", the first"} on ${date(first.time)}: ${first.oracles.length} of the committee’s ${counted(size, "oracle")} signed that the content was still online when it had to be gone.`,
  ];
}

export function money({ payouts, terms, debts }: Facts): Content {
  if (!debts) return null;
  const total = terms.penalty * BigInt(payouts.length);
  const deferred =
    payouts.some(({ wasDeferred }) => wasDeferred) &&
    " The owner’s address rejected a payment, which the contract then kept for it as credit.";
  if (debts.forThisItem === 0n) {
    return [bold(`The provider’s reserve covered all ${amount(total)} of penalty.`), deferred];
  }
  return [
    `Of ${amount(total)} of penalty, the provider’s reserve covered ${amount(total - debts.forThisItem)}, and ${amount(debts.forThisItem)} became a debt. `,
    bold(`Of that debt, ${stillOwed(debts)} remains unpaid.`),
    deferred,
  ];
}

export function ending({ standing, asOf }: Facts): Content {
  const { state, promisedAt, endedAt, removedBy, closesAt } = standing;
  const when = date(endedAt ?? 0);
  if (state === "removed") return bold(`The ${removedBy ?? ""} cancelled the item on ${when}.`);
  if (state === "released") {
    return promisedAt === null
      ? `The provider closed its offer, which had lapsed, on ${when}.`
      : `Its time having run out, the provider closed the item on ${when}.`;
  }
  if (state !== "active") return null;
  return closesAt > asOf.time
    ? `The promise stands, and a violation can be claimed until ${date(closesAt)}.`
    : `The time for claims ended on ${date(closesAt)}.`;
}
