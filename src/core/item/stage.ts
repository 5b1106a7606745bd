import type { Agreement } from "../../protocol/agreement";
import type { Terms } from "../../protocol/terms";
import type { ConditionStatus } from "../condition/known";
import type { ItemState } from "./state";

/** Where an item is in its life: the contract's state, refined by the time. */
export type Stage =
  /** Saved here, but not on chain. */
  | "unsent"
  /** One party has signed, and the other can make it active. */
  | "signed"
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

/** Whether it never became a promise, or has not yet. */
export function isUnpromised(stage: Stage): boolean {
  return ["unsent", "signed", "requested", "offered", "void"].includes(stage);
}

export function stageOf(
  terms: Terms,
  item: ItemState,
  now: number,
  { condition, signed }: { condition?: ConditionStatus; signed?: Pick<Agreement, "by"> } = {},
): Stage {
  switch (item.state) {
    case "none":
    case "requested":
    case "offered":
      if (now >= terms.expiry) return "void";
      // A signature adds nothing once its signer has agreed on chain.
      if (signed && item.state !== (signed.by === "owner" ? "requested" : "offered")) {
        return "signed";
      }
      return item.state === "none" ? "unsent" : item.state;
    case "active":
      if (now >= item.closesAt) return "closed";
      if (now >= item.dueAt) return "due";
      return now >= terms.expiry || condition?.isMet ? "grace" : "active";
    default:
      return item.state;
  }
}
