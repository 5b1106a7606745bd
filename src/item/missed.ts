/** Whether a claim window closed with the owner's side of the work undone. */
import type { Terms } from "../protocol/terms";
import type { Looks } from "../store/looks";
import type { Position } from "./position";

/**
 * `unclaimed`: the content was seen while the item was due, and no payout followed. `unwatched`:
 * no look in the whole window gave a clear answer.
 */
export type Missed = "unclaimed" | "unwatched";

/** Whether a promise has run to the end of its claim window, with payouts left. */
export function hasRunOut({ now, stage, item }: Position): boolean {
  return now >= item.closesAt && (stage === "closed" || stage === "released");
}

/** The looks from before database version 6 include some from before this time. */
export function windowOpensAt(terms: Terms, { condition }: Position): number {
  return condition ? 0 : terms.expiry + terms.grace;
}

export function missedIn(terms: Terms, position: Position, looks: Looks): Missed | undefined {
  if (!hasRunOut(position)) return undefined;
  const { item } = position;
  const opensAt = windowOpensAt(terms, position);
  const counts = (time?: number): time is number =>
    time !== undefined && time >= opensAt && time < item.closesAt;
  if (counts(looks.foundAt) && looks.foundAt > item.paidAt) return "unclaimed";
  return item.payouts > 0 || counts(looks.goneAt) ? undefined : "unwatched";
}

export const MISSED_WORDS: Record<Missed, string> = {
  unclaimed: "The content was seen online while the item was due, and that was never claimed.",
  unwatched:
    "This home has no clear look at the URL from the whole window, so a violation may have gone unclaimed.",
};
