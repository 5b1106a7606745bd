/**
 * The evidence bundle. A verifier works out all but the claim again, and compares. So
 * a change to any of these shapes, or to what fills them, needs a new version. The opening is the
 * exception: it is carried whole, and has a version of its own.
 */
import { hash } from "node:crypto";
import stringify from "safe-stable-stringify";
import { z } from "zod";
import { toJson } from "../../base/json";
import { agreementSchema } from "../../protocol/agreement";
import { receiptSchema } from "../../protocol/batch";
import type { Committee } from "../../protocol/committee";
import type { KeeperShare } from "../../protocol/mandate";
import type { Verdict } from "../../protocol/report";
import { type ItemRecord, itemFields } from "../../protocol/request";
import { bytes32Schema, uintSchema } from "../../protocol/schema";
import type { ChainEvent } from "./events";

export const BUNDLE_FORMAT = "forgetbond-evidence";
export const LATEST_VERSION = 3;
export const BUNDLE_VERSIONS = [1, 2, LATEST_VERSION];

/** Versions 1 and 2 differ only in that 2 has a rule. They are verified, and no longer written. */
export function isEarlyVersion(version: number): boolean {
  return version === 1 || version === 2;
}

/** What only a party can supply, and the last block of which the bundle speaks. */
export interface Claim extends ItemRecord {
  asOf: { block: number; hash: string; time: number };
}

export const claimSchema: z.ZodType<Claim> = z.object({
  ...itemFields,
  receipt: receiptSchema.optional(),
  agreement: agreementSchema.optional(),
  asOf: z.strictObject({ block: uintSchema(48), hash: bytes32Schema, time: uintSchema(40) }),
});

/** Parts of a bundle that are not trusted. They only say what to ask before it is called forged. */
export const hintsSchema = z.object({
  version: z.int().catch(LATEST_VERSION),
  revision: z.int().catch(0),
  events: z.array(z.object({ transaction: bytes32Schema, logIndex: z.int() })).catch([]),
});

export type Hints = z.output<typeof hintsSchema>;

export type Party = "owner" | "provider";

export type ConditionFacts =
  | { kind: "on-demand" | "event"; metAt: number | null }
  /** Spans of hours from Monday at midnight, in a zone that is `offset` minutes ahead of UTC. */
  | { kind: "weekly"; offline: [number, number][]; offset: number }
  | { kind: "inactivity"; start: number; period: number }
  /** One that did not come with the contract. */
  | { kind: "unknown" };

export interface PromiseState {
  /** With the promise in its batch counted. */
  state: "none" | "requested" | "offered" | "active" | "removed" | "paid" | "released";
  promisedAt: number | null;
  /** From when it must be offline for good, by its expiry, a revocation or an event. */
  expiresAt: number;
  dueAt: number;
  closesAt: number;
  endedAt: number | null;
  removedBy: Party | null;
}

export type Commitment = { party: Party; time: number; transaction: string; sender: string } & (
  | { way: "call" }
  /** Through another contract, such as its wallet. Only the contract's own check shows it. */
  | { way: "relayed" }
  | { way: "signature"; signedWith: "key" | "wallet"; deadline: number; signature: string }
  | { way: "batch"; batch: string; count: number }
);

export interface ReportFacts {
  oracle: string;
  /** The key that signed it, if the oracle had named that to sign for it. */
  signingKey?: string;
  way: "public" | "quiet";
  verdict: Verdict;
  observedAt: number;
  contentHash: string;
  r: string;
  vs: string;
  /** Whether the oracle saw the very bytes that were registered. */
  isExactCopy: boolean;
  /** For an item with places: the one whose very bytes it saw. */
  place?: string;
  transaction: string;
  /** The number of the payout that it counted for. */
  payout: number | null;
}

/** `covered` and `shortfall` are the keeper's parts of those of its payout. */
export interface KeeperFacts extends KeeperShare {
  covered: bigint;
  shortfall: bigint;
  /** Null if the contract took it from somewhere other than the input. */
  mandate: { signedWith: "key" | "wallet"; deadline: number; signature: string } | null;
}

export interface Payout {
  number: number;
  time: number;
  transaction: string;
  way: "public" | "quiet";
  /** Since when the item had been due, unless its condition or its last check-in is unknown. */
  dueAt: number | null;
  oracles: string[];
  /** Those of them whose reports the contract took from somewhere other than the input. */
  unseen: string[];
  covered: bigint;
  shortfall: bigint;
  /** Whether the owner's address rejected its part of the covered amount in that transaction. */
  wasDeferred: boolean;
  keeper?: KeeperFacts;
}

/** The provider's one running debt to the owner, over all their items, from the first payout on. */
export interface Debts {
  before: bigint;
  forThisItem: bigint;
  forOthers: bigint;
  repaid: bigint;
  outstanding: bigint;
  /** A repayment names no item, so what is left of this one's part is known only within bounds. */
  stillOwed: { atLeast: bigint; atMost: bigint };
  /** The contract repays the oldest debt first, so the two bounds are the same. */
  isRepaidInOrder?: true;
}

/** What one payout is certain to bring at once, for the owner and any keeper together. */
export interface Guarantee {
  /** The time of the bundle's last block, or that at which the promise ended. */
  at: number;
  /** The provider's ratio then, in basis points. */
  ratio: number;
  /** Whether no further payout was possible by then. Both amounts are zero if so. */
  isOver: boolean;
  amount: bigint;
  /** From when the provider may reduce the item, and what is certain from then on. */
  quietAt: number;
  whenQuiet: bigint;
}

export interface Facts extends Claim {
  version: number;
  revision: number;
  committee: Committee;
  condition: ConditionFacts | null;
  standing: PromiseState;
  /** From version 3 on. Null if no promise is shown. */
  guarantee?: Guarantee | null;
  /** From version 3 on: for how many seconds after `closesAt` an earlier report can be filed. */
  filingPeriod?: number;
  commitments: Commitment[];
  reports: ReportFacts[];
  payouts: Payout[];
  debts: Debts | null;
  events: ChainEvent[];
}

/** The facts as they stand in the file. */
export function documentOf(facts: Facts): Record<string, unknown> {
  const document = { format: BUNDLE_FORMAT, ...facts };
  return JSON.parse(toJson(document)) as Record<string, unknown>;
}

/** Ties a printed summary to its bundle, however the file has been saved since. */
export function digestOf(facts: Facts): string {
  return hash("sha256", stringify(documentOf(facts)), "hex");
}
