/** Gathers every event that bears on an item, and makes sure that none is missing. */
import { type Log, zeroPadValue } from "ethers";
import { ForgetbondError } from "../../base/errors";
import type { Contract } from "../../infrastructure/chain/contract";
import { revocationInterface } from "../../infrastructure/chain/reverts";
import { ITEM_STATES } from "../../infrastructure/chain/states";
import { batchId } from "../../protocol/batch";
import type { ItemRecord } from "../../protocol/request";
import { decodeWithActions } from "./actions";
import type { KnownCode } from "./code";
import { prepareConditionLogs } from "./condition";
import { type ChainEvent, type EventName, named, topicOf } from "./events";
import { isReducedAfter, replay } from "./promise-state";
import { type Source, missingLogs } from "./source";

export interface History {
  /** Up to the head. */
  events: ChainEvent[];
  /** What the provider owed the owner before the first of them. */
  debtBefore: bigint;
  debtNow: bigint;
  ratioNow: number;
}

const ITEM_EVENTS: EventName[] = [
  "ItemProposed",
  "ItemActivated",
  "ItemRemoved",
  "ItemReduced",
  "ItemRestored",
  "ItemReleased",
  "CheckOpened",
  "ReportPosted",
  "CheckClosed",
  "ViolationProven",
  "KeeperPaid",
];
const BATCH_EVENTS: EventName[] = ["BatchCommitted", "BatchReduced", "BatchReleased"];

const is = (log: Log | undefined, name: EventName): boolean => log?.topics[0] === topicOf(name);

/** The record's receipt, if it has one, must be valid. */
export async function readHistory(
  source: Source,
  contract: Contract,
  record: ItemRecord,
  code: KnownCode,
): Promise<History> {
  const { id, terms, receipt } = record;
  const batch = receipt && batchId(record, receipt.batch);
  // State comes first, since a node keeps that of a block only for a short while.
  const at = { blockTag: source.head.number };
  const item = await contract.getItem(id, at);
  const debtNow = await contract.debtOf(terms.provider, terms.owner, at);
  const ratioNow = Number((await contract.getBooks(terms.provider, at)).ratio);
  const isReleased = batch !== undefined && (await contract.getBatch(batch, at)).released;
  const conditionLogs = await prepareConditionLogs(source, record, code);

  const logs = await promiseLogs(source, record, { batch, isOnChain: item.state !== 0n });
  const firstPayout = logs.find((log) => is(log, "ViolationProven"));
  const money = firstPayout ? await moneyLogs(source, record, firstPayout.blockNumber) : [];
  const all = [...logs, ...money, ...(await conditionLogs())];
  const events = await decodeWithActions(source, code.rules, all);

  const sum = (name: "DebtRecorded" | "DebtRepaid"): bigint =>
    named(events, name).reduce((total, { args }) => total + args.amount, 0n);
  const debtBefore = debtNow - sum("DebtRecorded") + sum("DebtRepaid");
  const replayed = replay(events, terms);
  const showsWeight = replayed.state === "active" && !code.rules.payoutRestoresWeight;
  const isConsistent =
    (!showsWeight || isReducedAfter(events) === item.reduced) &&
    replayed.state === ITEM_STATES[Number(item.state)] &&
    named(events, "ViolationProven").length === Number(item.payouts) &&
    named(events, "BatchReleased").some(({ args }) => args.id === batch) === isReleased &&
    debtBefore >= 0n;
  if (!isConsistent) throw missingLogs();
  if ((await source.node.block(source.head.number)).hash !== source.head.hash) {
    throw new ForgetbondError("NODE_ERROR", "The chain changed while it was read; try again.", {
      reason: "chain-changed-while-read",
    });
  }
  return { events, debtBefore, debtNow, ratioNow };
}

/** The terms under which an id went on chain. */
export async function proposalOf(source: Source, record: ItemRecord): Promise<Log | undefined> {
  const filter = { address: record.contract, topics: [topicOf("ItemProposed"), record.id] };
  return (await source.scan(filter).until((logs) => logs.length > 0))[0];
}

/** The item's own logs, and those of its batches. */
async function promiseLogs(
  source: Source,
  { contract: address, id }: ItemRecord,
  { batch, isOnChain }: { batch?: string; isOnChain: boolean },
): Promise<Log[]> {
  const item = source.scan({ address, topics: [ITEM_EVENTS.map(topicOf), id] });
  const hasBegun = async ([first]: Log[]): Promise<boolean> =>
    !isOnChain || is(first, "ItemProposed") || (await isDecline(source, first));
  await item.until(hasBegun);

  const others: Log[] = [];
  const batches = new Set(batch === undefined ? [] : [batch]);
  const activation = item.logs.find((log) => is(log, "ItemActivated"))?.blockNumber;
  if (activation !== undefined) {
    const filter = { address, topics: [topicOf("ReceiptRedeemed"), null, id] };
    others.push(...(await source.between(filter, activation, activation)));
    for (const { topics } of others) batches.add(topics[1] ?? "");
  }
  for (const each of batches) {
    const scan = source.scan({ address, topics: [BATCH_EVENTS.map(topicOf), each] });
    const [committed] = await scan.until((logs) => is(logs[0], "BatchCommitted"));
    if (!committed || !is(committed, "BatchCommitted")) throw missingLogs();
    others.push(...scan.logs);
    // A receipt proposes an item anew that the provider had ended alone since it made the batch.
    if (isOnChain) {
      await item.until((logs, reached) => reached <= committed.blockNumber && hasBegun(logs));
    }
  }
  return [...item.logs, ...others];
}

/** An item that was declined begins with its removal. Through a wallet, that cannot be told. */
async function isDecline(source: Source, log: Log | undefined): Promise<boolean> {
  if (!log || !is(log, "ItemRemoved")) return false;
  const { blockNumber: block, transactionHash: transaction, transactionIndex } = log;
  const { to, input } = await source.transactionOf({ block, transaction, transactionIndex });
  const { selector } = revocationInterface.getFunction("declineItem");
  return to === log.address && input.startsWith(selector);
}

/** All that changed the provider's debt to the owner, or the owner's credit, from a block on. */
async function moneyLogs(
  source: Source,
  { contract: address, terms }: ItemRecord,
  first: number,
): Promise<Log[]> {
  const provider = zeroPadValue(terms.provider, 32);
  const owner = zeroPadValue(terms.owner, 32);
  const debts = [[topicOf("DebtRecorded"), topicOf("DebtRepaid")], provider, owner];
  const credit = [[topicOf("PaymentDeferred"), topicOf("CreditWithdrawn")], owner];
  const last = source.head.number;
  return [
    ...(await source.between({ address, topics: debts }, first, last)),
    ...(await source.between({ address, topics: credit }, first, last)),
  ];
}
