/** The events that a bundle holds, as plain values. */
import { Interface, type Log, type ParamType, type Result, keccak256 } from "ethers";
import {
  AttestedEvent__factory,
  Inactivity__factory,
  OnDemand__factory,
  Revocation__factory,
} from "../../infrastructure/chain/generated";
import { unusableAnswer } from "../../infrastructure/chain/rpc/replies";
import type { Batch } from "../../protocol/batch";
import type { SignedReport } from "../../protocol/report";

/** The arguments that are read. The others are carried all the same. */
interface Arguments {
  ItemProposed: { state: number };
  ItemActivated: object;
  ItemRemoved: { by: string };
  ItemReduced: object;
  ItemRestored: object;
  ItemReleased: object;
  CheckOpened: { requester: string };
  ReportPosted: { requester: string; oracle: string; report: SignedReport };
  CheckClosed: { requester: string; state: number; refund: bigint };
  ViolationProven: { payout: number; seats: number; covered: bigint };
  KeeperPaid: { keeper: string; share: bigint; covered: bigint };
  SigningKeySet: { member: string; key: string };
  BatchCommitted: { id: string; batch: Batch };
  BatchReduced: { id: string };
  BatchReleased: { id: string };
  ReceiptRedeemed: { batch: string };
  DebtRecorded: { amount: bigint };
  DebtRepaid: { amount: bigint };
  PaymentDeferred: { amount: bigint };
  CreditWithdrawn: { recipient: string; amount: bigint };
  Revoked: object;
  Attested: { attester: string };
  Happened: object;
  CheckedIn: object;
}

export type EventName = keyof Arguments;

/** How an event came about. `indirect`: the transaction does not show it, as through a wallet. */
export type Action = { sender: string } & (
  | { way: "call" | "indirect" }
  | { way: "signature"; signature: string; deadline: number }
  | { way: "signature"; signature: string; signedAt: number }
);

export type ChainEvent<Name extends EventName = EventName> = {
  [Each in Name]: {
    name: Each;
    address: string;
    block: number;
    time: number;
    transaction: string;
    transactionIndex: number;
    logIndex: number;
    args: Arguments[Each];
    /** Only where somebody other than the party could have sent it. */
    action?: Action;
  };
}[Name];

/** The contract's numbers for the states of an item and of a check. */
export const REQUESTED = 1;
export const PROVEN = 2;

const events = new Interface(
  [Revocation__factory, OnDemand__factory, AttestedEvent__factory, Inactivity__factory].flatMap(
    ({ abi }) => [...abi].filter(({ type }) => type === "event"),
  ),
);

export function topicOf(name: EventName): string {
  return events.getEvent(name)?.topicHash ?? "";
}

export function named<Name extends EventName>(list: ChainEvent[], name: Name): ChainEvent<Name>[] {
  return list.filter((event) => event.name === name) as ChainEvent<Name>[];
}

/** Whether nothing at all was logged between the two. */
export function areAdjacent(first: ChainEvent | undefined, next: ChainEvent | undefined): boolean {
  return !!first && first.transaction === next?.transaction && first.logIndex + 1 === next.logIndex;
}

export type LogPosition = Pick<ChainEvent, "block" | "logIndex">;

export function isBefore({ blockNumber, index }: Log, { block, logIndex }: LogPosition): boolean {
  return blockNumber < block || (blockNumber === block && index < logIndex);
}

export function inChainOrder(list: ChainEvent[]): ChainEvent[] {
  return list.toSorted(
    (a, b) =>
      a.block - b.block || a.transactionIndex - b.transactionIndex || a.logIndex - b.logIndex,
  );
}

export function decodeEvent(log: Log, time: number): ChainEvent {
  const parsed = events.parseLog(log);
  if (!parsed) throw unusableAnswer("eth_getLogs");
  const { address, blockNumber: block, transactionHash: transaction, transactionIndex } = log;
  const place = { address, block, time, transaction, transactionIndex, logIndex: log.index };
  const args = plain(parsed.fragment.inputs, parsed.args);
  return { name: parsed.name, ...place, args } as ChainEvent;
}

function plain(parameters: readonly ParamType[], values: Result): Record<string, unknown> {
  const fields = parameters.flatMap(({ name, type, components }, index): [string, unknown][] => {
    const value: unknown = values[index];
    // The id beside the terms is their hash. Anyone with the opening can add 32 kB of sealed bytes.
    if (name === "terms") return [];
    if (type === "bytes") return [[`${name}Hash`, keccak256(value as string)]];
    if (components) return [[name, plain(components, value as Result)]];
    return [[name, /^uint(8|16|32|40)$/.test(type) ? Number(value) : value]];
  });
  return Object.fromEntries(fields);
}
