/** The two files in which an item travels: the owner's request, and the provider's receipt. */
import { z } from "zod";
import { type ForgetbondError, badFile } from "../base/errors";
import { toJson } from "../base/json";
import { type Agreement, agreementSchema } from "./agreement";
import { type Batch, type Receipt, receiptSchema } from "./batch";
import { type NamedEvent, eventSchema } from "./condition";
import type { Deployment } from "./deployment";
import { type Opening, openingSchema, subjectOf } from "./opening";
import { type AgreedRule, ruleHash, ruleSchema } from "./rule";
import { addressSchema, bytes32Schema, parseWith, versionSchema } from "./schema";
import { type Terms, itemId, termsSchema } from "./terms";

/** All that a party must keep of an item. It holds the salt, so it is a secret. */
export interface ItemRecord extends Deployment {
  id: string;
  terms: Terms;
  opening: Opening;
  /** What the condition's data is the hash of, for an event. */
  event?: NamedEvent;
  /** What the opening's rule is the hash of. */
  rule?: AgreedRule;
  agreement?: Agreement;
  receipt?: Receipt;
}

/** No request or receipt is larger, as a file or in a body. */
export const MAX_ITEM_BYTES = 2 ** 20;

export const REQUEST_FORMAT = "forgetbond-request";
export const RECEIPT_FORMAT = "forgetbond-receipt";

/** Requests, receipts and evidence bundles all hold these, so a change is one to all three formats. */
export const itemFields = {
  chainId: z.int().positive(),
  contract: addressSchema,
  id: bytes32Schema,
  terms: termsSchema,
  opening: openingSchema,
  event: eventSchema.optional(),
  rule: ruleSchema.optional(),
};

export const requestSchema = z.object({
  format: z.literal(REQUEST_FORMAT),
  version: versionSchema(1, 2, 3),
  ...itemFields,
  agreement: agreementSchema.optional(),
});

export const receiptFileSchema = z.object({
  format: z.literal(RECEIPT_FORMAT),
  version: versionSchema(1),
  ...itemFields,
  receipt: receiptSchema,
});

/** The JSON text that an owner hands to the provider, or a provider returns with its signature. */
export function formatRequest(record: ItemRecord, indent = 2): string {
  const { chainId, contract, id, opening, event, rule, agreement } = record;
  const version = requestVersionOf(record);
  const terms = { ...record.terms, penalty: record.terms.penalty.toString() };
  const request = { format: REQUEST_FORMAT, version, chainId, contract, id, terms, opening };
  return `${JSON.stringify({ ...request, event, rule, agreement }, null, indent)}\n`;
}

/** Earlier releases can read a plain request, and must not overlook what a later one adds. */
function requestVersionOf({ rule, event, agreement }: ItemRecord): number {
  if (rule) return 3;
  return (event ?? agreement) ? 2 : 1;
}

/**
 * Returns a function that turns an unsigned request, as `formatRequest` puts it on one line, into a
 * receipt from this batch. It splices the text, since parsing a million requests again is slow.
 */
export function createReceiptFormatter(batch: Batch): (request: string, proof: string) => string {
  const head = `{"format":"${RECEIPT_FORMAT}","version":1,`;
  const middle = `,"receipt":{"batch":${toJson(batch)},"proof":"`;
  return (request, proof) => {
    const item = request.slice(request.indexOf('"chainId"'), request.lastIndexOf("}"));
    return `${head}${item}${middle}${proof}"}}`;
  };
}

export function formatReceipt(record: ItemRecord & { receipt: Receipt }): string {
  const request = formatRequest({ ...record, agreement: undefined }, 0);
  return createReceiptFormatter(record.receipt.batch)(request, record.receipt.proof);
}

/** Validates a request, and that its id, its terms and its opening belong together. */
export function parseRequest(data: unknown, idOf = itemId, subject = subjectOf): ItemRecord {
  const request = parseWith(requestSchema, "The request", data);
  return requireUnaltered(request, { noun: "request", sender: "owner", idOf, subject });
}

/** The same for a receipt. Only the chain can say whether it is good. */
export function parseReceipt(data: unknown, idOf = itemId, subject = subjectOf): ItemRecord {
  const receipt = parseWith(receiptFileSchema, "The receipt", data);
  return requireUnaltered(receipt, { noun: "receipt", sender: "provider", idOf, subject });
}

type StoredRecord = Omit<ItemRecord, "terms"> & {
  terms: Omit<Terms, "penalty"> & { penalty: string };
};

/** Reads a request that was validated before it was stored, many times faster than `parseRequest`. */
export function readTrusted(text: string): ItemRecord {
  const { chainId, contract, id, terms, opening, event, rule } = JSON.parse(text) as StoredRecord;
  const penalty = BigInt(terms.penalty);
  const extras = { ...(event && { event }), ...(rule && { rule }) };
  return { chainId, contract, id, terms: { ...terms, penalty }, opening, ...extras };
}

/** Takes a receipt or a request. Only the chain can say whether a receipt or a signature is good. */
export function parseItemFile(data: unknown): ItemRecord {
  return formatOf(data) === REQUEST_FORMAT ? parseRequest(data) : parseReceipt(data);
}

export function formatOf(data: unknown): unknown {
  return typeof data === "object" && data !== null && "format" in data ? data.format : undefined;
}

interface IntegrityCheck {
  noun: string;
  sender: string;
  idOf: typeof itemId;
  subject: (opening: Opening) => string;
}

function requireUnaltered(
  file: ItemRecord,
  { noun, sender, idOf, subject }: IntegrityCheck,
): ItemRecord {
  const { chainId, contract, id, terms, opening, event, rule, agreement, receipt } = file;
  const altered = (how: string): ForgetbondError =>
    badFile(
      "item-file-altered",
      `The ${noun} was altered: its ${how}, so ask the ${sender} for a fresh copy.`,
      { kind: noun, item: id },
    );
  if (subject(opening) !== terms.subject) throw altered("opening does not match its terms");
  if (idOf({ chainId, contract }, terms) !== id) throw altered("terms do not match its id");
  if ((rule && ruleHash(rule)) !== opening.rule) throw altered("rule does not match its opening");
  const extras = {
    ...(event && { event }),
    ...(rule && { rule }),
    ...(agreement && { agreement }),
    ...(receipt && { receipt }),
  };
  return { chainId, contract, id, terms, opening, ...extras };
}
