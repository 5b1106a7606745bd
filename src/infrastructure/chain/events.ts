/** The contract's events, as plain values. */
import type { Log, TransactionReceipt } from "ethers";
import type { Batch } from "../../protocol/batch";
import type { OpenedCheck } from "../../protocol/check";
import type { Terms } from "../../protocol/terms";
import { AttestedEvent__factory, OnDemand__factory } from "./generated";
import type {
  BatchCommittedEvent,
  CheckOpenedEvent,
  ItemProposedEvent,
  TermsStructOutput,
} from "./generated/Revocation";
import { revocationInterface } from "./reverts";

type Topics = (string | string[] | null)[];

const ITEM_PROPOSED_TOPIC = revocationInterface.getEvent("ItemProposed").topicHash;
const onDemandInterface = OnDemand__factory.createInterface();
export const REVOKED_TOPIC = onDemandInterface.getEvent("Revoked").topicHash;
export const HAPPENED_TOPIC =
  AttestedEvent__factory.createInterface().getEvent("Happened").topicHash;
export const CHECK_OPENED_TOPIC = revocationInterface.getEvent("CheckOpened").topicHash;

export const ACTIVATED_TOPIC = revocationInterface.getEvent("ItemActivated").topicHash;
export const REMOVED_TOPIC = revocationInterface.getEvent("ItemRemoved").topicHash;
export const VIOLATION_TOPIC = revocationInterface.getEvent("ViolationProven").topicHash;

/** The events that can change what is to be done about an item, a batch or a debt. */
export const WAKING_TOPICS = [
  REVOKED_TOPIC,
  VIOLATION_TOPIC,
  HAPPENED_TOPIC,
  ACTIVATED_TOPIC,
  REMOVED_TOPIC,
  ...(["BatchCommitted", "Deposited"] as const).map(
    (name) => revocationInterface.getEvent(name).topicHash,
  ),
];

/** What one of those is about: an item, a batch, a named event, or a provider padded to 32 bytes. */
export function subjectOfLog({ topics }: Log): string {
  return topics[topics[0] === REVOKED_TOPIC ? 2 : 1] ?? "";
}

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

/** The topics that select a provider's items and batches. Both events name it in the same place. */
export function promisesOf(provider: string): Topics {
  const [, ...rest] = revocationInterface.encodeFilterTopics("ItemProposed", [
    null,
    null,
    provider,
  ]);
  return [[ITEM_PROPOSED_TOPIC, revocationInterface.getEvent("BatchCommitted").topicHash], ...rest];
}

export function decodePromise(
  log: Log,
): { id: string; terms: Terms } | { id: string; batch: Batch } {
  const args: unknown = revocationInterface.parseLog(log)?.args;
  if (log.topics[0] === ITEM_PROPOSED_TOPIC) {
    const { id, terms } = args as ItemProposedEvent.OutputObject;
    return { id, terms: toTerms(terms) };
  }
  const { id, batch } = args as BatchCommittedEvent.OutputObject;
  const { provider, root, exposure, largestPayout } = batch;
  const count = Number(batch.count);
  const quietAt = Number(batch.quietAt);
  const closesAt = Number(batch.closesAt);
  return { id, batch: { provider, root, count, exposure, largestPayout, quietAt, closesAt } };
}

/** The topics that select the items that have left a batch. */
export function redemptionsFrom(batch: string): Topics {
  return revocationInterface.encodeFilterTopics("ReceiptRedeemed", [batch]);
}

/** The id of the item that left. */
export function decodeRedemption(log: Log): string {
  const args = revocationInterface.decodeEventLog("ReceiptRedeemed", log.data, log.topics);
  return args.getValue("item") as string;
}

export function decodeRevoked(log: Log): { owner: string; item: string } {
  const args = onDemandInterface.decodeEventLog("Revoked", log.data, log.topics);
  return { owner: args.getValue("owner") as string, item: args.getValue("item") as string };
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

/** For each event that records a payment: the field with the amount, and its sign. */
const PAYMENTS: Record<string, { field: string; sign: bigint }> = {
  CheckClosed: { field: "refund", sign: 1n },
  DebtRepaid: { field: "amount", sign: 1n },
  CreditWithdrawn: { field: "amount", sign: 1n },
  PaymentDeferred: { field: "amount", sign: -1n },
};

/** The ether that left the contract in a `closeCheck`, `claimPending` or `withdrawCredit`. */
export function collectedIn(receipt: TransactionReceipt): bigint {
  let total = 0n;
  for (const log of receipt.logs.filter(({ address }) => address === receipt.to)) {
    const event = revocationInterface.parseLog(log);
    const payment = PAYMENTS[event?.name ?? ""];
    if (event && payment) total += payment.sign * (event.args.getValue(payment.field) as bigint);
  }
  return total;
}
