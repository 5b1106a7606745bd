import { z } from "zod";
import type { Deployment } from "./deployment";
import { ForgetbondError } from "./errors";
import { toJson } from "./json";
import { type Opening, openingSchema, subjectOf } from "./opening";
import { addressSchema, bytes32Schema, parseWith, versionSchema } from "./schema";
import { type Terms, itemId, termsSchema } from "./terms";

/** All that a party must keep of an item. It holds the salt, so it is a secret. */
export interface ItemRecord extends Deployment {
  id: string;
  terms: Terms;
  opening: Opening;
}

export const REQUEST_FORMAT = "forgetbond-request";

const requestSchema = z.object({
  format: z.literal(REQUEST_FORMAT),
  version: versionSchema(1),
  chainId: z.int().positive(),
  contract: addressSchema,
  id: bytes32Schema,
  terms: termsSchema,
  opening: openingSchema,
});

/** The JSON text that an owner hands to the provider. */
export function formatRequest({ chainId, contract, id, terms, opening }: ItemRecord): string {
  const request = { format: REQUEST_FORMAT, version: 1, chainId, contract, id, terms, opening };
  return `${toJson(request, 2)}\n`;
}

/** Validates a request, and that its id, its terms and its opening belong together. */
export function parseRequest(data: unknown): ItemRecord {
  const { chainId, contract, id, terms, opening } = parseWith(requestSchema, "The request", data);
  if (subjectOf(opening) !== terms.subject) throw altered("opening does not match its terms");
  if (itemId({ chainId, contract }, terms) !== id) throw altered("terms do not match its id");
  return { chainId, contract, id, terms, opening };
}

function altered(how: string): ForgetbondError {
  return new ForgetbondError(
    "BAD_FILE",
    `The request was altered: its ${how}, so ask the owner for a fresh copy.`,
  );
}
