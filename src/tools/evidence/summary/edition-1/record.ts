/** Every event, in a sentence each. */
import type { Facts } from "../../bundle";
import type { ChainEvent } from "../../events";
import { amount, date } from "./figures";
import { type Content, type Markup, aside, code, element, section, table } from "./markup";
import { oracleName } from "./proof";

const VERDICTS = ["no definite answer", "that the content was gone", "the content still online"];
export const RECEIPTS_STAND = "That voids no receipt from an earlier batch.";
const OUTCOMES: Record<number, string> = {
  2: "with a violation proven",
  3: "with no violation proven",
  4: "after another proof had been paid",
};

export function record(facts: Facts, tell = sentence): Markup {
  const transactions = new Map<string, { first: ChainEvent; sentences: Content[] }>();
  for (const [index, event] of facts.events.entries()) {
    const entry = transactions.get(event.transaction) ?? { first: event, sentences: [] };
    entry.sentences.push(tell(facts, event, facts.events[index + 1]), " ");
    transactions.set(event.transaction, entry);
  }
  const rows = [...transactions.values()].map(({ first, sentences }) => [
    [element("span", date(first.time), "whole"), aside(`Block ${first.block}`)],
    [sentences, aside(code(first.transaction))],
  ]);
  return section("7. The record", table(["When", "What happened, and its transaction"], rows));
}

export function sentence(facts: Facts, event: ChainEvent, next: ChainEvent | undefined): Content {
  const { owner } = facts.terms;
  const who = (address: string): Content => (address === owner ? "The owner" : code(address));
  switch (event.name) {
    case "ItemProposed":
      return `The terms were published, with the ${event.args.state === 1 ? "owner" : "provider"}’s agreement.`;
    case "ItemActivated":
      return "The item became active.";
    case "ItemRemoved":
      return event.args.by === owner
        ? "The owner cancelled the item."
        : `The provider cancelled the item. ${RECEIPTS_STAND}`;
    case "ItemReduced":
    case "BatchReduced":
      return "The provider began to hold less in reserve for it. The promise was unchanged.";
    case "ItemReleased": {
      const earlier = facts.events.slice(0, facts.events.indexOf(event));
      return earlier.some(({ name }) => name === "ItemActivated")
        ? "The provider closed the item, whose time had run out."
        : `The provider closed its offer, which had lapsed. ${RECEIPTS_STAND}`;
    }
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
    case "DebtRecorded": {
      // What a penalty leaves unpaid is logged just before its violation.
      const isOwn =
        next?.name === "ViolationProven" &&
        next.transaction === event.transaction &&
        next.logIndex === event.logIndex + 1 &&
        next.args.covered < facts.terms.penalty;
      const cause = isOwn ? "this item’s penalty" : "another item or for fees";
      return `The provider’s debt to the owner rose by ${amount(event.args.amount)}, for ${cause}.`;
    }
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
    default:
      return null;
  }
}
