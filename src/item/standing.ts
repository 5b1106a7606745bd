import type { ItemState } from "../chain/reads";
import type { Deployment } from "../protocol/deployment";
import { type Terms, closesAt, dueAt } from "../protocol/terms";
import type { CheckStatus } from "./check";

/** Where an item is in its life: the contract's state, refined by the time. */
export type Stage =
  /** Saved here, but not on chain. */
  | "unsent"
  /** Only the owner has agreed. */
  | "requested"
  /** Only the provider has agreed. */
  | "offered"
  /** It expired before both had agreed. */
  | "void"
  | "active"
  /** It has expired and is not due yet, or not due again yet after a payout. */
  | "grace"
  | "due"
  /** Its claim window has closed. */
  | "closed"
  | "removed"
  | "paid"
  | "released";

/** The facts about an item. Times are Unix seconds and amounts are wei. */
export interface Standing extends Deployment {
  id: string;
  state: Stage;
  url: string;
  owner: string;
  provider: string;
  committee: string;
  penalty: bigint;
  expiry: number;
  grace: number;
  claimWindow: number;
  dueAt: number;
  closesAt: number;
  payouts: number;
  maxPayouts: number;
  /** What the provider owes the owner, over all of their items. Read after a payout or a check. */
  debt: bigint;
  /** What the contract holds for the owner, over all of its items. Read at the same times. */
  credit: bigint;
  /** The latest public check that each party opened. */
  checks: CheckStatus[];
}

export function stageOf(terms: Terms, item: ItemState, now: number): Stage {
  switch (item.state) {
    case "none":
    case "requested":
    case "offered":
      if (now >= terms.expiry) return "void";
      return item.state === "none" ? "unsent" : item.state;
    case "active":
      if (now >= closesAt(terms)) return "closed";
      if (now >= dueAt(terms, item)) return "due";
      return now >= terms.expiry ? "grace" : "active";
    default:
      return item.state;
  }
}
