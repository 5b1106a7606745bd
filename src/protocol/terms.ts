import { TypedDataEncoder } from "ethers";
import { z } from "zod";
import { MAX_AMOUNT } from "./amounts";
import { type Deployment, domainOf } from "./deployment";
import { addressSchema, bytes32Schema, uintSchema } from "./schema";
import { DAY, HOUR } from "./times";

/** What owner and provider agree on. Times are in seconds; `IRevocation.sol` has the details. */
export interface Terms {
  owner: string;
  provider: string;
  subject: string;
  expiry: number;
  condition: string;
  conditionData: string;
  grace: number;
  claimWindow: number;
  penalty: bigint;
  maxPayouts: number;
  repeatInterval: number;
  committee: string;
}

export const DEFAULT_GRACE = 48 * HOUR;
export const DEFAULT_CLAIM_WINDOW = 90 * DAY;

const TERMS_TYPES = {
  Terms: [
    { name: "owner", type: "address" },
    { name: "provider", type: "address" },
    { name: "subject", type: "bytes32" },
    { name: "expiry", type: "uint40" },
    { name: "condition", type: "address" },
    { name: "conditionData", type: "bytes32" },
    { name: "grace", type: "uint32" },
    { name: "claimWindow", type: "uint32" },
    { name: "penalty", type: "uint96" },
    { name: "maxPayouts", type: "uint16" },
    { name: "repeatInterval", type: "uint32" },
    { name: "committee", type: "bytes32" },
  ],
};

/** Terms as JSON, where the penalty is a string of wei. */
export const termsSchema: z.ZodType<Terms> = z.strictObject({
  owner: addressSchema,
  provider: addressSchema,
  subject: bytes32Schema,
  expiry: uintSchema(40),
  condition: addressSchema,
  conditionData: bytes32Schema,
  grace: uintSchema(32),
  claimWindow: uintSchema(32),
  penalty: z
    .string()
    .regex(/^\d{1,29}$/, "expected wei as a string of digits")
    .transform(BigInt)
    .refine((wei) => wei <= MAX_AMOUNT, "too large"),
  maxPayouts: uintSchema(16),
  repeatInterval: uintSchema(32),
  committee: bytes32Schema,
});

export function itemId(deployment: Deployment, terms: Terms): string {
  return TypedDataEncoder.hash(domainOf(deployment), TERMS_TYPES, terms);
}

/** The part of an item's stored state that its schedule depends on. */
export interface Payouts {
  payouts: number;
  paidAt: number;
}

/** When the item is due, or due again after a payout. */
export function dueAt(terms: Terms, { payouts, paidAt }: Payouts): number {
  return payouts === 0 ? terms.expiry + terms.grace : paidAt + terms.repeatInterval;
}

export function closesAt(terms: Terms): number {
  return terms.expiry + terms.grace + terms.claimWindow;
}

/** From when the item may count at a quarter of its weight. */
export function quietAt(terms: Terms, item: Payouts): number {
  return dueAt(terms, item) + Math.ceil(terms.claimWindow / 3);
}
