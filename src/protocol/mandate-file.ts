/** The file in which an owner gives a keeper its mandate. */
import { z } from "zod";
import { refused } from "../base/errors";
import { toJson } from "../base/json";
import type { Deployment } from "./deployment";
import { type Mandate, mandateSchema } from "./mandate";
import { addressSchema, parseWith, versionSchema } from "./schema";
import { requireSignedFor } from "./signed-for";

export interface MandateFile extends Deployment {
  owner: string;
  mandate: Mandate;
}

export const MANDATE_FORMAT = "forgetbond-mandate";

/** Four times what the longest signature takes. */
export const MAX_MANDATE_BYTES = 64 * 1024;

export const mandateFileSchema = z.object({
  format: z.literal(MANDATE_FORMAT),
  version: versionSchema(1),
  chainId: z.int().positive(),
  contract: addressSchema,
  owner: addressSchema,
  mandate: mandateSchema,
});

export function formatMandateFile(file: MandateFile): string {
  return `${toJson({ format: MANDATE_FORMAT, version: 1, ...file }, 2)}\n`;
}

/** Only the chain can say whether the signature is good, since the owner may be a contract. */
export function parseMandateFile(data: unknown): MandateFile {
  const { chainId, contract, owner, mandate } = parseWith(mandateFileSchema, "The mandate", data);
  return { chainId, contract, owner, mandate };
}

/** The file's mandate, if it is from this item's owner and for its contract. */
export function mandateFor(file: MandateFile, item: Deployment & { owner: string }): Mandate {
  requireSignedFor(item, file, "The mandate");
  if (file.owner === item.owner) return file.mandate;
  throw refused(
    "mandate-from-other-owner",
    `The mandate is from ${file.owner}, but the item's owner is ${item.owner}.`,
    { signer: file.owner, owner: item.owner },
  );
}
