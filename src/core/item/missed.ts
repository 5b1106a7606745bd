/** Whether a claim window closed without the owner having looked, or having claimed. */
import type { Looks } from "../../infrastructure/database/tables/looks";
import type { Terms } from "../../protocol/terms";
import type { ItemSnapshot } from "./snapshot";

/**
 * `unclaimed`: the content was seen while the item was due, and no payout followed. `unwatched`:
 * no look in the whole window gave a clear answer.
 */
export type Missed = "unclaimed" | "unwatched";

/** Whether a promise has run to the end of its claim window, with payouts left. */
export function hasRunOut({ now, stage, item }: ItemSnapshot): boolean {
  return now >= item.closesAt && (stage === "closed" || stage === "released");
}

/** Earlier looks do not count. Databases from before version 6 hold some. */
export function windowOpensAt(terms: Terms, { condition, item }: ItemSnapshot): number {
  // A check-in gives up the claim for the time before it.
  if (condition?.kind === "inactivity") return item.dueAt;
  return condition ? 0 : terms.expiry + terms.grace;
}

/** Under weekly hours, content that was gone in one week may be back in the next. */
export function lastPeriodOpensAt(terms: Terms, snapshot: ItemSnapshot): number {
  const { condition, item } = snapshot;
  return condition?.kind === "weekly" ? item.dueAt : windowOpensAt(terms, snapshot);
}

export function missedIn(terms: Terms, snapshot: ItemSnapshot, looks: Looks): Missed | undefined {
  if (!hasRunOut(snapshot)) return undefined;
  const { item } = snapshot;
  const { foundAt, goneAt } = looks;
  const isSince = (opensAt: number, time?: number): time is number =>
    time !== undefined && time >= opensAt && time < item.closesAt;
  if (isSince(windowOpensAt(terms, snapshot), foundAt) && foundAt > item.paidAt) return "unclaimed";
  const wasGone = isSince(lastPeriodOpensAt(terms, snapshot), goneAt);
  return item.payouts > 0 || wasGone ? undefined : "unwatched";
}

export const MISSED_WORDS: Record<Missed, string> = {
  unclaimed: "The content was seen online while the item was due, and that was never claimed.",
  unwatched:
    "This home has no clear look at the URL from the whole window, so a violation may have gone unclaimed.",
};
