/** Every event, in a sentence each. */
import type { Facts } from "../../bundle";
import type { ChainEvent } from "../../events";
import { amount, date } from "./figures";
import { type Content, type Markup, aside, code, element, section, table } from "./markup";
import { oracleName } from "./proof";

const VERDICTS = ["no definite answer", "that the content was gone", "the content still online"];
const OUTCOMES: Record<number, string> = {
  2: "with a violation proven",
  3: "with no violation proven",
  4: "after another proof had been paid",
};

export function record(facts: Facts): Markup {
  const transactions = new Map<string, { first: ChainEvent; sentences: Content[] }>();
  for (const event of facts.events) {
    const entry = transactions.get(event.transaction) ?? { first: event, sentences: [] };
    entry.sentences.push(sentence(facts, event), " ");
    transactions.set(event.transaction, entry);
  }
  const rows = [...transactions.values()].map(({ first, sentences }) => [
    [element("span", date(first.time), "whole"), aside(`Block ${first.block}`)],
    [sentences, aside(code(first.transaction))],
  ]);
  return section("7. The record", table(["When", "What happened, and its transaction"], rows));
}

function sentence(facts: Facts, event: ChainEvent): Content {
  const { owner } = facts.terms;
  const who = (address: string): Content => (address === owner ? "The owner" : code(address));
  switch (event.name) {
    case "ItemProposed":
      return `The terms were published, with the ${event.args.state === 1 ? "owner" : "provider"}’s agreement.`;
    case "ItemActivated":
      return "The item became active.";
    case "ItemRemoved":
      return `The ${event.args.by === owner ? "owner" : "provider"} cancelled the item.`;
    case "ItemReduced":
    case "BatchReduced":
      return "The provider began to hold less in reserve for it. The promise was unchanged.";
    case "ItemReleased":
      return "The provider closed the item, whose time had run out.";
    case "BatchCommitted":
      return "The provider committed to the batch.";
    case "BatchReleased":
      return "The provider closed the batch, whose time had run out.";
    case "ReceiptRedeemed":
      return "Its receipt was presented and accepted.";
    case "CheckOpened":
      return [who(event.args.requester), " asked the oracles for a public check."];
    case "ReportPosted":
      return `${oracleName(facts, event.args.oracle)} reported ${VERDICTS[event.args.report.verdict] ?? ""}.`;
    case "CheckClosed":
      return `A check closed ${OUTCOMES[event.args.state] ?? ""}.`;
    case "ViolationProven":
      return `Violation ${event.args.payout} was proven, and the reserve covered ${amount(event.args.covered)}.`;
    case "DebtRecorded":
      return `The provider’s debt to the owner rose by ${amount(event.args.amount)}.`;
    case "DebtRepaid":
      return `The provider’s debt to the owner was repaid by ${amount(event.args.amount)}.`;
    case "PaymentDeferred":
      return `The owner’s address rejected ${amount(event.args.amount)}, which became its credit.`;
    case "CreditWithdrawn":
      return `The owner’s credit of ${amount(event.args.amount)} was paid out.`;
    case "Revoked":
      return "The owner asked for erasure.";
    case "Attested":
      return [who(event.args.attester), " attested to the event."];
    case "Happened":
      return "The event had enough attestations.";
    case "CheckedIn":
      return "The owner checked in.";
  }
}
