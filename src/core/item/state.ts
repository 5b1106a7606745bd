import type { Contract } from "../../infrastructure/chain/contract";
import { atOneBlock } from "../../infrastructure/chain/one-block";
import { type ItemEntry, readItem, readReceipt, readTimes } from "../../infrastructure/chain/reads";
import { isRevert } from "../../infrastructure/chain/reverts";
import type { Receipt } from "../../protocol/batch";
import {
  type Schedule,
  type Terms,
  hasCondition,
  quietPeriod,
  scheduleOf,
} from "../../protocol/terms";

/** The part of a snapshot that needs no clock: the contract's entry, the schedule and the receipt. */
export interface ItemState extends ItemEntry, Schedule {
  /** The item's receipt, if it is valid. */
  receipt?: Receipt;
  /** Whether only that batch holds the promise. */
  isInBatch: boolean;
}

interface ItemWithTerms {
  id: string;
  terms: Terms;
  receipt?: Receipt;
}

export function readItemState(contract: Contract, item: ItemWithTerms): Promise<ItemState> {
  const isOneView = !item.receipt && !hasCondition(item.terms);
  return isOneView
    ? readState(contract, item)
    : atOneBlock({ contract }, (atHead) => readState(atHead.contract, item));
}

/** For an item with no receipt and no condition, of which the contract has no record. */
export function stateOfUnseen(terms: Terms): ItemState {
  const item: ItemEntry = { state: "none", payouts: 0, paidAt: 0, reduced: false };
  return { ...item, ...scheduleOf(terms, item), isInBatch: false };
}

async function readState(
  contract: Contract,
  { id, terms, receipt }: ItemWithTerms,
): Promise<ItemState> {
  const item = await readItem(contract, id);
  const batched =
    receipt &&
    (await readReceipt(contract, terms, receipt).catch((error: unknown) => {
      // Its batch is not on chain, or got there only after the item had expired.
      if (!isRevert(error, "UnknownBatch") && !isRevert(error, "ExpiryNotInFuture")) throw error;
      return undefined;
    }));
  const times = batched ?? (hasCondition(terms) ? await readTimes(contract, terms) : undefined);
  if (!times) return { ...item, ...scheduleOf(terms, item), isInBatch: false };

  const quietAt = Math.max(times.dueAt, times.closesAt - terms.claimWindow) + quietPeriod(terms);
  const merged = { ...item, ...times, quietAt };
  return { ...merged, receipt: batched && receipt, isInBatch: merged.state !== item.state };
}
