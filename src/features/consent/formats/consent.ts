/** What a service asks an owner for, and where that stands. */
import { z } from "zod";
import { MAX_DURATION } from "../../../base/time";
import { jsonDigest } from "../../../protocol/crypto/digest";
import { MAX_NAME_LENGTH } from "../../../protocol/rule";
import { addressSchema, bytes32Schema, uintSchema, weiSchema } from "../../../protocol/schema";

export const PURPOSES = [
  "personalisation",
  "statistics",
  "marketing",
  "research",
  "resale",
  "advertising",
] as const;
export type Purpose = (typeof PURPOSES)[number];

const STATES = ["waiting", "unpaid", "granted", "refused", "withdrawn", "expired"] as const;
/** `unpaid` is granted, and stands once its price is paid. Only `granted` stands. */
export type ConsentState = (typeof STATES)[number];
export const OPEN_STATES: readonly ConsentState[] = ["waiting", "unpaid", "granted"];

/** What decided: the owner's signature, its signed preferences, or its transaction. */
export const BASES = ["signature", "preferences", "chain"] as const;
export type Basis = (typeof BASES)[number];

/** One data type of one owner, for one purpose. */
export interface DataUse {
  /** The name under which this service, and no other, knows the owner. */
  pseudonym: string;
  /** A data type of the built-in ontology. */
  data: string;
  purpose: Purpose;
}

export interface ConsentRequest extends DataUse {
  salt: string;
  service: string;
  recipients: string[];
  /** For how many seconds the consent is to last. */
  retention: number;
  /** In wei. */
  price: bigint;
}

/** Times are in Unix seconds. */
export interface Consent extends ConsentRequest {
  /** The hash of the request, so that nobody can change what an id stands for. */
  id: string;
  state: ConsentState;
  askedAt: number;
  /** When it ends by itself, or ended. */
  until: number;
  /** What was granted: the data type itself, or a less detailed one. */
  precision?: string;
  /** Who gets the price. */
  payee?: string;
  /** The transaction that the service has reported as its payment. */
  payment?: string;
  basis?: Basis;
  /** Why the preferences answered as they did, or did not. Only the owner sees this. */
  reason?: string;
}

const MAX_RECIPIENTS = 20;

export const timeSchema = uintSchema(40);
export const nameSchema = z
  .string()
  .max(MAX_NAME_LENGTH)
  .refine((name) => /^\P{C}+$/u.test(name), "expected printable text");
/** For a service or a partner. It needs no escaping anywhere. */
export const slugSchema = z
  .string()
  .regex(/^[a-z0-9][a-z0-9-]{0,39}$/, "expected up to 40 small letters, digits and hyphens");
export const pseudonymSchema = z
  .string()
  .regex(/^owner-[0-9a-f]{32}$/, "expected a pseudonym: owner- and 32 hexadecimal digits");
export const retentionSchema = z.int().min(1).max(MAX_DURATION);
export const recipientsSchema = z.array(nameSchema).min(1).max(MAX_RECIPIENTS);

export const useFields = {
  pseudonym: pseudonymSchema,
  data: nameSchema,
  purpose: z.enum(PURPOSES),
};

export const consentRequestSchema = z.object({
  ...useFields,
  salt: bytes32Schema,
  service: slugSchema,
  recipients: recipientsSchema,
  retention: retentionSchema,
  price: weiSchema,
});

export const consentSchema: z.ZodType<Consent> = consentRequestSchema
  .extend({
    id: bytes32Schema,
    state: z.enum(STATES),
    askedAt: timeSchema,
    until: timeSchema,
    precision: nameSchema.optional(),
    payee: addressSchema.optional(),
    payment: bytes32Schema.optional(),
    basis: z.enum(BASES).optional(),
    reason: z.string().optional(),
  })
  .refine((consent) => consent.id === consentId(consent), "expected the id of that request");

export function requestOf(consent: ConsentRequest): ConsentRequest {
  const { salt, service, pseudonym, data, purpose, recipients, retention, price } = consent;
  return { salt, service, pseudonym, data, purpose, recipients, retention, price };
}

export function consentId(request: ConsentRequest): string {
  return jsonDigest(["forgetbond consent 1", requestOf(request)]);
}

/** Whether it stands, or still can. */
export function isOpen({ state }: Pick<Consent, "state">): boolean {
  return OPEN_STATES.includes(state);
}
