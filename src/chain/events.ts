/** The contract's events, as plain values. */
import type { Log, TransactionReceipt } from "ethers";
import type { OpenedCheck } from "../protocol/check";
import type { Terms } from "../protocol/terms";
import type {
  CheckOpenedEvent,
  ItemProposedEvent,
  TermsStructOutput,
} from "./generated/Revocation";
import { revocationInterface } from "./reverts";

export const CHECK_OPENED_TOPIC = revocationInterface.getEvent("CheckOpened").topicHash;

export function decodeCheckOpened(log: Log): OpenedCheck {
  const args = revocationInterface.decodeEventLog("CheckOpened", log.data, log.topics);
  const { id, requester, deadline, terms, sealedOpening } =
    args as unknown as CheckOpenedEvent.OutputObject;
  return {
    item: id,
    requester,
    event: `${log.blockHash}:${log.index}`,
    deadline: Number(deadline),
    terms: toTerms(terms),
    sealed: sealedOpening,
  };
}

/** The topics that select the items proposed to, or by, a provider. */
export function proposalsTo(provider: string): (string | string[] | null)[] {
  return revocationInterface.encodeFilterTopics("ItemProposed", [null, null, provider]);
}

export function decodeItemProposed(log: Log): { id: string; terms: Terms } {
  const args = revocationInterface.decodeEventLog("ItemProposed", log.data, log.topics);
  const { id, terms } = args as unknown as ItemProposedEvent.OutputObject;
  return { id, terms: toTerms(terms) };
}

function toTerms(terms: TermsStructOutput): Terms {
  return {
    owner: terms.owner,
    provider: terms.provider,
    subject: terms.subject,
    expiry: Number(terms.expiry),
    condition: terms.condition,
    conditionData: terms.conditionData,
    grace: Number(terms.grace),
    claimWindow: Number(terms.claimWindow),
    penalty: terms.penalty,
    maxPayouts: Number(terms.maxPayouts),
    repeatInterval: Number(terms.repeatInterval),
    committee: terms.committee,
  };
}

/** For each event that tells of a payment: the field with the amount, and its sign. */
const PAYMENTS: Record<string, [string, bigint]> = {
  CheckClosed: ["refund", 1n],
  DebtRepaid: ["amount", 1n],
  CreditWithdrawn: ["amount", 1n],
  PaymentDeferred: ["amount", -1n],
};

/** The ether that left the contract in a `closeCheck`, `claimPending` or `withdrawCredit`. */
export function collectedIn(receipt: TransactionReceipt): bigint {
  let total = 0n;
  for (const log of receipt.logs.filter(({ address }) => address === receipt.to)) {
    const event = revocationInterface.parseLog(log);
    const payment = PAYMENTS[event?.name ?? ""];
    if (event && payment) total += payment[1] * (event.args.getValue(payment[0]) as bigint);
  }
  return total;
}
