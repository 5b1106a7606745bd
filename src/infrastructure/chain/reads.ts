/** The contract's views, as plain values. */
import { ZeroHash } from "ethers";
import { ForgetbondError } from "../../base/errors";
import { type Abilities, UNSTATED_ABILITIES, parseListing } from "../../protocol/abilities";
import { type Receipt, unpackReceipt } from "../../protocol/batch";
import type { Committee } from "../../protocol/committee";
import type { Payouts, Terms } from "../../protocol/terms";
import type { Contract } from "./contract";
import { CHECK_STATES, ITEM_STATES } from "./states";

/** What the contract stores for an item. One that only a batch holds has no entry yet. */
export interface ItemEntry extends Payouts {
  state: (typeof ITEM_STATES)[number];
  reduced: boolean;
}

export interface CheckState {
  state: (typeof CHECK_STATES)[number];
  openedAt: number;
  deadline: number;
  /** The seats of the members who answered, and of those who said "found" and "gone". */
  answered: number[];
  found: number[];
  gone: number[];
  /** Wei that the requester adds to each member's fee. */
  tip: bigint;
}

/** A provider's books. Amounts are in wei. */
export interface Books {
  /** In basis points. Zero if the address is not a provider. */
  ratio: number;
  reserve: bigint;
  /** All that its open items could cost it, fees included. */
  exposure: bigint;
  /** The part of the exposure that long-quiet items no longer count for. */
  relief: bigint;
  largestPayout: bigint;
  /** The least reserve that a confirmation or a withdrawal may leave. */
  required: bigint;
  debt: bigint;
  /** How many addresses it owes. */
  creditors: number;
}

export async function readItem(contract: Contract, id: string): Promise<ItemEntry> {
  const item = await contract.getItem(id);
  return {
    state: nameOf(ITEM_STATES, item.state),
    payouts: Number(item.payouts),
    paidAt: Number(item.paidAt),
    reduced: item.reduced,
  };
}

export interface Times {
  dueAt: number;
  closesAt: number;
}

/** An item's times, with its condition applied. */
export async function readTimes(contract: Contract, terms: Terms): Promise<Times> {
  const { dueAt, closesAt } = await contract.checkExpiry(terms);
  return { dueAt: Number(dueAt), closesAt: Number(closesAt) };
}

/** An item's state and times, counting the promise in its batch. Refuses a receipt that is not valid. */
export async function readReceipt(
  contract: Contract,
  terms: Terms,
  receipt: Receipt,
): Promise<Times & Pick<ItemEntry, "state">> {
  const { state, dueAt, closesAt } = await contract.checkReceipt(terms, unpackReceipt(receipt));
  return { state: nameOf(ITEM_STATES, state), dueAt: Number(dueAt), closesAt: Number(closesAt) };
}

export interface BatchState {
  committedAt: number;
  /** The exposure of the items that have not left it. */
  remaining: bigint;
  reduced: boolean;
  released: boolean;
}

/** Undefined if the batch is not on chain. */
export async function readBatch(contract: Contract, id: string): Promise<BatchState | undefined> {
  const { committedAt, remaining, reduced, released } = await contract.getBatch(id);
  return committedAt === 0n
    ? undefined
    : { committedAt: Number(committedAt), remaining, reduced, released };
}

export async function readCheck(
  contract: Contract,
  id: string,
  requester: string,
): Promise<CheckState> {
  const check = await contract.getCheck(id, requester);
  return {
    state: nameOf(CHECK_STATES, check.state),
    openedAt: Number(check.openedAt),
    deadline: Number(check.deadline),
    answered: seatsIn(check.answered),
    found: seatsIn(check.found),
    gone: seatsIn(check.gone),
    tip: check.tip,
  };
}

export async function readCommittee(contract: Contract, id: string): Promise<Committee> {
  const { members, threshold, fee } = await contract.getCommittee(id);
  return { members: [...members], threshold: Number(threshold), fee };
}

export async function readBooks(contract: Contract, provider: string): Promise<Books> {
  const books = await contract.getBooks(provider);
  const { reserve, exposure, relief, largestPayout, required, debt } = books;
  const counts = { ratio: Number(books.ratio), creditors: Number(books.creditors) };
  return { ...counts, reserve, exposure, relief, largestPayout, required, debt };
}

/** What an oracle has published. */
export interface Listing {
  encryptionKey?: string;
  endpoint?: string;
  abilities: Abilities;
}

export async function readListing(contract: Contract, oracle: string): Promise<Listing> {
  const listing = await contract.getOracle(oracle);
  const encryptionKey = listing.encryptionKey === ZeroHash ? undefined : listing.encryptionKey;
  try {
    return { encryptionKey, ...parseListing(listing.endpoint) };
  } catch {
    // An oracle can list bytes that are not UTF-8, and ethers throws when they are touched.
    return { encryptionKey, abilities: UNSTATED_ABILITIES };
  }
}

function nameOf<Name>(names: readonly Name[], index: bigint): Name {
  const name = names[Number(index)];
  if (name !== undefined) return name;
  throw new ForgetbondError(
    "NEWER_VERSION",
    "The contract reports a state that this release of forgetbond does not know; upgrade.",
    { reason: "contract-state-unknown", details: { state: Number(index) } },
  );
}

export function seatsIn(bits: bigint): number[] {
  return Array.from({ length: 32 }, (_, seat) => seat).filter(
    (seat) => (bits >> BigInt(seat)) & 1n,
  );
}
