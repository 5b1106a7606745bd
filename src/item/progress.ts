import type { Contract } from "../chain/contract";
import { atOneBlock } from "../chain/one-block";
import { type ItemState, readItem, readReceipt, readTimes } from "../chain/reads";
import { isRevert } from "../chain/reverts";
import type { Receipt } from "../protocol/batch";
import { type Schedule, type Terms, hasCondition, quietSpell, scheduleOf } from "../protocol/terms";

/** What the chain says of an item, counting its condition and the promise in its batch. */
export interface Progress extends ItemState, Schedule {
  /** The item's receipt, if it is valid. */
  receipt?: Receipt;
  /** Whether only that batch holds the promise. */
  isInBatch: boolean;
}

interface Promised {
  id: string;
  terms: Terms;
  receipt?: Receipt;
}

export function readProgress(contract: Contract, item: Promised): Promise<Progress> {
  const isOneView = !item.receipt && !hasCondition(item.terms);
  return isOneView
    ? askProgress(contract, item)
    : atOneBlock({ contract }, (then) => askProgress(then.contract, item));
}

/** For an item with no receipt and no condition, of which the contract has no record. */
export function progressOfUnseen(terms: Terms): Progress {
  const item: ItemState = { state: "none", payouts: 0, paidAt: 0, reduced: false };
  return { ...item, ...scheduleOf(terms, item), isInBatch: false };
}

async function askProgress(
  contract: Contract,
  { id, terms, receipt }: Promised,
): Promise<Progress> {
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

  const quietAt = Math.max(times.dueAt, times.closesAt - terms.claimWindow) + quietSpell(terms);
  const progress = { ...item, ...times, quietAt };
  return { ...progress, receipt: batched && receipt, isInBatch: progress.state !== item.state };
}
