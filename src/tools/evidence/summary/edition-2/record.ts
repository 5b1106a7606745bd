/** The sentences for the events that edition 1 lacks, or that have more than one cause now. */
import type { Facts } from "../../bundle";
import type { ChainEvent } from "../../events";
import { amount, date } from "../edition-1/figures";
import { type Content, code } from "../edition-1/markup";
import { oracleName } from "../edition-1/proof";
import * as first from "../edition-1/record";
import { percent } from "./figures";

export function sentence(facts: Facts, event: ChainEvent, next: ChainEvent | undefined): Content {
  return [newSentence(facts, event, next) ?? first.sentence(facts, event, next), howSent(event)];
}

function newSentence(facts: Facts, event: ChainEvent, next: ChainEvent | undefined): Content {
  const earlier = (): ChainEvent[] => facts.events.slice(0, facts.events.indexOf(event));
  switch (event.name) {
    case "ItemReduced":
    case "BatchReduced":
      return event.name === "ItemReduced" && follows(earlier().at(-1), "ReceiptRedeemed", event)
        ? "As in its batch, the provider held less in reserve for it."
        : "The provider began to hold less in reserve for it. The penalty was unchanged.";
    case "ItemRestored":
      return "It counted in full again in the provider’s reserve.";
    case "ItemReleased":
      return earlier().some(({ name }) => name === "ItemActivated")
        ? [closer(facts, event), " closed the item, whose time had run out."]
        : [closer(facts, event), ` closed the offer, which had lapsed. ${first.RECEIPTS_STAND}`];
    case "BatchReleased":
      return [closer(facts, event), " closed the batch, whose time had run out."];
    case "KeeperPaid": {
      const { keeper, share, covered } = event.args;
      const part = `, with a share of ${percent(Number(share))}, got ${amount(covered)} of that.`;
      return ["The keeper ", code(keeper), part];
    }
    case "SigningKeySet":
      return [
        `${oracleName(facts, event.args.member)} named the signing key `,
        code(event.args.key),
        ".",
      ];
    case "DebtRecorded":
      return `The provider’s debt to the owner rose by ${amount(event.args.amount)}, for ${causeOfDebt(facts, event, next)}.`;
    case "PaymentDeferred":
      // The owner is not asked when another creditor's claim repays its debt first.
      return `${amount(event.args.amount)} did not reach the owner’s address, and became its credit.`;
    default:
      return null;
  }
}

function follows(previous: ChainEvent | undefined, name: string, event: ChainEvent): boolean {
  return (
    previous?.name === name &&
    previous.transaction === event.transaction &&
    previous.logIndex + 1 === event.logIndex
  );
}

function causeOfDebt(facts: Facts, debt: ChainEvent, next: ChainEvent | undefined): string {
  const payout = facts.payouts.find(({ transaction }) => transaction === debt.transaction);
  const keepersDebt = payout?.keeper?.shortfall ?? 0n;
  const previous = facts.events[facts.events.indexOf(debt) - 1];
  const isKeepers = follows(previous, "KeeperPaid", debt) && keepersDebt > 0n;
  const isOwners =
    next?.name === "ViolationProven" &&
    follows(debt, "DebtRecorded", next) &&
    (payout?.shortfall ?? 0n) > keepersDebt;
  return isKeepers || isOwners ? "this item’s penalty" : "another item or for fees";
}

function closer({ terms }: Facts, { action }: ChainEvent): Content {
  if (action?.way === "indirect") return ["A transaction from ", code(action.sender)];
  if (!action || action.sender === terms.provider) return "The provider";
  return ["As anyone may while the provider has debts, ", code(action.sender)];
}

function howSent({ name, action }: ChainEvent): Content {
  if (name === "CheckedIn" && action?.way === "indirect") {
    return " The transaction does not show whether it had signed that earlier.";
  }
  if (action?.way !== "signature") return null;
  const when =
    "signedAt" in action ? ` It counts from its signing, on ${date(action.signedAt)}.` : "";
  return [" It did so by a signature, which ", code(action.sender), ` put on the chain.${when}`];
}
