import type { ConditionStatus } from "../condition/known";
import type { Agreement } from "../protocol/agreement";
import type { Deployment } from "../protocol/deployment";
import type { Verdict } from "../protocol/report";
import type { AgreedRule } from "../protocol/rule";
import type { Terms } from "../protocol/terms";
import type { Submission } from "../store/submissions";
import type { CheckStatus } from "./check";
import type { Missed } from "./missed";
import type { Progress } from "./progress";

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

/** One look at an item's URL, from this home or by the oracles. `at` is by the chain's clock. */
export interface Look {
  at: number;
  verdict: Verdict;
}

/** The facts about an item. Times are Unix seconds and amounts are wei. */
export interface Standing extends Deployment, Submission {
  id: string;
  state: Stage;
  url: string;
  /** If set, the promise covers the same content at any URL that starts with this. */
  prefix?: string;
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
  repeatInterval: number;
  condition?: ConditionStatus;
  /** What the parties' privacy policies agreed on, and its hash in the opening. */
  rule?: AgreedRule & { hash: string };
  /** The id of the batch that its receipt is from. */
  batch?: string;
  /** Who signed it and until when that is good: while it is `signed`, or `unsent` after that time. */
  signed?: Omit<Agreement, "signature">;
  /** The last look that gave a clear answer while the item was due. */
  lastLook?: Look;
  /** The time of the last look, if that gave none. */
  unclearAt?: number;
  /** When the content was last seen while the item was due, unless a payout has followed. */
  foundAt?: number;
  /** While a site-wide item is due: another URL at which the oracles found it, and have not seen it gone. */
  copy?: { url: string; foundAt: number };
  /** While it is due: whether a watcher has lately run for it in this home. */
  isWatched?: boolean;
  /** Whether the owner has put it out of its lists. */
  dismissed?: true;
  /** Once its claim window has closed: whether this home let a violation pass, or may have. */
  missed?: Missed;
  /** What the provider owes the owner, over all of their items. Read after a payout or a check. */
  debt: bigint;
  /** What the contract holds for the owner, over all of its items. Read at the same times. */
  credit: bigint;
  /** This item's part of those two. Where the logs do not tell, it is the most that it can be. */
  owed?: { debt: bigint; credit: bigint; isCertain: boolean };
  /** The latest public check that each party opened. */
  checks: CheckStatus[];
}

/** Whether it never became a promise, or has not yet. */
export function isUnpromised(stage: Stage): boolean {
  return ["unsent", "signed", "requested", "offered", "void"].includes(stage);
}

export function stageOf(
  terms: Terms,
  item: Progress,
  now: number,
  { condition, signed }: Pick<Standing, "condition" | "signed"> = {},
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
