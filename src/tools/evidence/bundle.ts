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
import type { Verdict } from "../../protocol/report";
import { type ItemRecord, itemFields } from "../../protocol/request";
import { bytes32Schema, uintSchema } from "../../protocol/schema";
import type { ChainEvent } from "./events";

export const BUNDLE_FORMAT = "forgetbond-evidence";
/** 2 with a rule, and 1 without, so that earlier releases verify all that they can. */
export const BUNDLE_VERSIONS = [1, 2];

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

/** Parts of a bundle that are not trusted. They only say what else to ask before it is called forged. */
export const hintsSchema = z.object({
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

export interface Payout {
  number: number;
  time: number;
  transaction: string;
  way: "public" | "quiet";
  /** Since when the item had been due, unless its condition is unknown. */
  dueAt: number | null;
  oracles: string[];
  /** Those of them whose reports the contract took from somewhere other than the input. */
  unseen: string[];
  covered: bigint;
  shortfall: bigint;
  /** Whether the owner's address rejected a payment of the covered amount in that transaction. */
  wasDeferred: boolean;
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
}

export interface Facts extends Claim {
  revision: number;
  committee: Committee;
  condition: ConditionFacts | null;
  standing: PromiseState;
  commitments: Commitment[];
  reports: ReportFacts[];
  payouts: Payout[];
  debts: Debts | null;
  events: ChainEvent[];
}

/** The facts as they stand in the file. */
export function documentOf(facts: Facts): Record<string, unknown> {
  const document = { format: BUNDLE_FORMAT, version: facts.rule ? 2 : 1, ...facts };
  return JSON.parse(toJson(document)) as Record<string, unknown>;
}

/** Ties a printed summary to its bundle, however the file has been saved since. */
export function digestOf(facts: Facts): string {
  return hash("sha256", stringify(documentOf(facts)), "hex");
}
