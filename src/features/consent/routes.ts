/** The consent server's routes. Its handlers, its clients and its description all follow from this. */
import { z } from "zod";
import { addressSchema, bytes32Schema, versionSchema, weiSchema } from "../../protocol/schema";
import * as consent from "./formats/consent";
import * as entries from "./formats/entries";
import { serviceSchema, webUrlSchema } from "./formats/service";
import { type Statement, describeStatement } from "./formats/statements";
import { receiptSchema } from "./receipt";

/** Each is a POST of JSON, so that no pseudonym or id gets into a proxy's log. */
export interface Route {
  path: string;
  summary: string;
  input: z.ZodType;
  answer: z.ZodType;
  /** In bytes. */
  maxBody?: number;
  /** For one that waits for a partner or for the host. */
  timeoutMs?: number;
  /** It makes the file grow for good, so a server that is full refuses it. */
  isGrowth?: boolean;
}

export type Routes = Record<string, Route>;
export type InputOf<It extends Route> = z.output<It["input"]>;
export type AnswerOf<It extends Route> = z.output<It["answer"]>;

export const SERVER_FORMAT = "forgetbond-consent-server";
export const SERVER_PATH = "/v1/server";
export const TOKEN_PATH = "/oauth/token";

export const MAX_IMPORT_BYTES = 8 * 2 ** 20;
/** For all that one owner has imported. */
export const MAX_HELD_BYTES = 32 * 2 ** 20;
const MAX_TYPES_ASKED = 32;
export const DIGESTS_AT_ONCE = 10_000;

const SLOW = { timeoutMs: 180_000 };

const { nameSchema, slugSchema, timeSchema, consentSchema } = consent;
const nothing = z.strictObject({});
const count = z.int().min(0);
const signed = { time: timeSchema, signature: entries.signatureSchema };
const signing = (type: Statement["type"]): string => `The owner signs ${describeStatement(type)}.`;
const one = z.strictObject({ consent: bytes32Schema });
const use = z.strictObject(consent.useFields);
const page = { before: count.optional() };
const selection = z.strictObject({
  id: z
    .string()
    .regex(/^0x[0-9a-f]{1,64}$/, "expected an id or its start")
    .optional(),
  pseudonym: consent.pseudonymSchema.optional(),
  open: z.boolean().optional(),
  ...page,
});
const consents = z.object({ consents: z.array(consentSchema), next: count.optional() });
const stood = z.object({
  stood: z.boolean(),
  time: timeSchema,
  consent: bytes32Schema.optional(),
  precision: nameSchema.optional(),
});
const source = nameSchema.max(64);
export const mapSchema = z
  .record(z.string().max(500), nameSchema)
  .refine((map) => Object.keys(map).length <= 1_000, "expected at most 1,000 fields");
const counts = z.record(z.string(), count);
const imported = z.object({ source, types: counts, unsorted: z.array(z.string()) });

export const serverSchema = z.object({
  format: z.literal(SERVER_FORMAT),
  version: versionSchema(1),
  chainId: z.int(),
  contract: addressSchema,
  server: addressSchema,
  url: z.string(),
  /** Those from which an owner can import. */
  partners: z.array(slugSchema),
});

export const OPEN_ROUTES = {
  challenge: {
    path: "/v1/challenges",
    summary: "Gives a nonce for one sign-in, within five minutes.",
    input: nothing,
    answer: z.object({ nonce: bytes32Schema }),
  },
  signIn: {
    path: "/v1/sessions",
    summary: `Gives an owner a bearer token for an hour. ${signing("ConsentSignIn")}`,
    input: z.strictObject({
      owner: addressSchema,
      nonce: bytes32Schema,
      signature: entries.signatureSchema,
    }),
    answer: z.object({ token: z.string().regex(/^\w{1,200}$/) }),
  },
  digests: {
    path: "/v1/digests",
    summary:
      "Gives the register's digests from one entry towards the first anchor that covers another.",
    input: z.strictObject({ first: z.int().min(1), covering: z.int().min(1) }),
    answer: z.object({
      digests: z.array(bytes32Schema).max(DIGESTS_AT_ONCE),
      /** Whether they end at that anchor. Without one, there are none after `covering`. */
      isAnchored: z.boolean(),
    }),
  },
} satisfies Routes;

export const SERVICE_ROUTES = {
  ask: {
    path: "/v1/requests",
    isGrowth: true,
    summary: "Asks an owner for data types, for one purpose. Each type is a consent of its own.",
    input: z.strictObject({
      ...consent.useFields,
      data: z.array(nameSchema).min(1).max(MAX_TYPES_ASKED),
      retention: consent.retentionSchema,
      recipients: consent.recipientsSchema.optional(),
      price: weiSchema.optional(),
    }),
    answer: consents,
  },
  check: {
    path: "/v1/checks",
    summary: "Says whether the service may use data of this type that it already holds.",
    input: use,
    answer: z.object({ allowed: z.boolean(), precision: nameSchema.optional() }),
  },
  read: {
    path: "/v1/reads",
    summary: "Gives the owner's data at the permitted precision, or 403 unless consent stands.",
    input: use,
    answer: z.object({
      consent: bytes32Schema,
      precision: nameSchema,
      until: timeSchema,
      values: z.array(z.unknown()),
    }),
  },
  list: {
    path: "/v1/consents",
    summary: "Lists the service's own consents, newest first. `next` is the next page's `before`.",
    input: selection,
    answer: consents,
  },
  reportPayment: {
    path: "/v1/payments",
    summary: "Names the transfer that paid a consent's price. It stands once that is final.",
    input: one.extend({ transaction: bytes32Schema }),
    answer: consentSchema,
  },
  stoodAt: {
    path: "/v1/history",
    summary: "Says from the register whether consent stood at a time.",
    input: use.extend({ time: timeSchema }),
    answer: stood,
  },
  receipt: {
    path: "/v1/receipts",
    summary: "Gives a consent's ISO/IEC TS 27560 receipt, in JSON-LD.",
    input: one,
    answer: receiptSchema,
  },
  rotateSecret: {
    path: "/v1/secrets",
    summary: "Trades the service's secret for a new one. The old one lasts for up to a week more.",
    input: z.strictObject({ secret: z.string().max(200) }),
    answer: z.object({ secret: z.string(), rotateAt: timeSchema, expiresAt: timeSchema }),
  },
} satisfies Routes;

export const OWNER_ROUTES = {
  account: {
    path: "/v1/owner/account",
    summary:
      "Gives the services with the owner's pseudonyms, its preferences, and what it has imported.",
    input: nothing,
    answer: z.object({
      services: z.array(
        serviceSchema.extend({
          isSuspended: z.boolean(),
          pseudonym: consent.pseudonymSchema.optional(),
          isHeld: z.boolean().optional(),
        }),
      ),
      preferences: z.array(z.object(entries.preferencesFields)),
      holdings: z.array(z.object({ source, type: nameSchema, count })),
    }),
  },
  link: {
    path: "/v1/owner/pseudonyms",
    isGrowth: true,
    summary: "Gives the owner's pseudonym for one service, which can ask once it is told that.",
    input: z.strictObject({ service: slugSchema }),
    answer: z.object({ pseudonym: consent.pseudonymSchema }),
  },
  prefer: {
    path: "/v1/owner/preferences",
    isGrowth: true,
    summary: `Sets preferences, and gives the consents that they changed. ${signing("ConsentPreferences")}`,
    input: z.strictObject({ ...entries.preferencesFields, ...signed }),
    answer: consents,
    maxBody: 4 * entries.MAX_POLICY_LENGTH,
  },
  list: {
    ...SERVICE_ROUTES.list,
    path: "/v1/owner/consents",
    summary: "Lists the owner's consents.",
  },
  grant: {
    path: "/v1/owner/grants",
    summary: `Grants a request that waits. ${signing("ConsentGrant")}`,
    input: one.extend({ ...entries.grantFields, ...signed }),
    answer: consentSchema,
  },
  refuse: {
    path: "/v1/owner/refusals",
    summary: `Refuses a request that waits. ${signing("ConsentRefusal")}`,
    input: one.extend(signed),
    answer: consentSchema,
  },
  withdraw: {
    path: "/v1/owner/withdrawals",
    summary: `Ends a consent here. Items that expire with it need its event on chain too. ${signing("ConsentWithdrawal")}`,
    input: one.extend(signed),
    answer: consentSchema,
  },
  stoodAt: {
    path: "/v1/owner/history",
    summary: "Says from the register whether a consent stood at a time, by default now.",
    input: one.extend({ time: timeSchema.optional() }),
    answer: stood,
  },
  receipt: {
    ...SERVICE_ROUTES.receipt,
    path: "/v1/owner/receipts",
    summary: "Gives a consent's receipt, with the owner's signatures.",
  },
  attempts: {
    path: "/v1/owner/attempts",
    summary: "Lists what services tried to check or read, newest first.",
    input: z.strictObject(page),
    answer: z.object({
      attempts: z.array(
        z.object({
          ...consent.useFields,
          time: timeSchema,
          kind: z.enum(["check", "read"]),
          service: slugSchema,
          isAllowed: z.boolean().optional(),
        }),
      ),
      next: count.optional(),
    }),
  },
  import: {
    path: "/v1/owner/imports",
    isGrowth: true,
    summary: "Sorts JSON objects into data types and stores them. `map` names the types of fields.",
    input: z.strictObject({
      source,
      documents: z.array(z.unknown()),
      map: mapSchema.optional(),
      replace: z.boolean().optional(),
    }),
    answer: imported,
    // The rest of the body comes on top of the data.
    maxBody: MAX_IMPORT_BYTES + 2 ** 20,
    ...SLOW,
  },
  startPull: {
    path: "/v1/owner/authorizations",
    isGrowth: true,
    summary:
      "Gives the partner's URL at which the owner allows an import. It leads back to loopback.",
    input: z.strictObject({
      partner: slugSchema,
      redirectUri: z
        .string()
        .regex(
          /^http:\/\/127\.0\.0\.1:\d{1,5}\/callback$/,
          "expected http://127.0.0.1:PORT/callback",
        ),
    }),
    answer: z.object({ url: webUrlSchema, state: z.string() }),
  },
  finishPull: {
    path: "/v1/owner/pulls",
    summary: "Takes the query with which the partner sent the owner back, and imports its data.",
    input: z.strictObject({ query: z.string().max(8_192), map: mapSchema.optional() }),
    answer: imported,
    ...SLOW,
  },
  export: {
    path: "/v1/owner/exports",
    summary: "Gives what the owner has imported, by source and data type.",
    input: z.strictObject({ source: source.optional() }),
    answer: z.object({ data: z.record(z.string(), z.record(z.string(), z.array(z.unknown()))) }),
    ...SLOW,
  },
  erase: {
    path: "/v1/owner/erasures",
    summary: "Destroys the keys to what the owner has imported, and has the host purge it.",
    input: z.strictObject({ source: source.optional() }),
    answer: z.object({ erased: count }),
    ...SLOW,
  },
} satisfies Routes;

export type ServerOffer = z.output<typeof serverSchema>;
export type Imported = z.output<typeof imported>;
export type History = z.output<typeof stood>;
