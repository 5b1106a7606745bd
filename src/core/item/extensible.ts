/** When an item's expiry can be moved. Owners, their watchers and providers go by the same rule. */
import { type ForgetbondError, refused } from "../../base/errors";
import { shortId } from "../../protocol/ids";
import type { ItemRecord } from "../../protocol/request";
import type { ItemSnapshot } from "./snapshot";

/** Cancelling an item that has expired could give up a claim. */
export function isExtensible({ stage, item }: ItemSnapshot): boolean {
  return stage === "active" && item.payouts === 0;
}

export function requireExtensible(record: ItemRecord, snapshot: ItemSnapshot): void {
  if (isExtensible(snapshot)) return;
  const why = snapshot.item.payouts > 0 ? "has had a payout" : `is ${snapshot.stage}`;
  throw notExtensible(record, why);
}

/** `why` goes on from the item's name, as in "has had a payout". */
export function notExtensible({ id }: ItemRecord, why: string): ForgetbondError {
  const message = `Item ${shortId(id)} ${why}, so its expiry cannot be moved.`;
  return refused("item-not-extensible", message, { item: id });
}
