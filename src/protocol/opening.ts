import { concat, hexlify, keccak256, randomBytes, toUtf8Bytes } from "ethers";
import stringify from "safe-stable-stringify";
import { z } from "zod";
import { type Fingerprint, fingerprintSchema } from "./fingerprint";
import { bytes32Schema, versionSchema } from "./schema";
import { MAX_URL_LENGTH, canonicalUrl } from "./url";

/** The secret behind an item's subject. Without it, no violation can be proven. */
export interface Opening {
  version: 1;
  salt: string;
  url: string;
  /** Where the content must not be. `url` means at this URL and wherever it redirects. */
  scope: "url";
  fingerprint: Fingerprint;
}

export const openingSchema: z.ZodType<Opening> = z.strictObject({
  version: versionSchema(1),
  salt: bytes32Schema,
  // URL parsers change in small ways, so an opening need not be canonical by this one's rules.
  url: z
    .string()
    .max(MAX_URL_LENGTH)
    .regex(/^https?:\/\/[!-~]+$/, "expected a URL in printable ASCII")
    .refine(isUsableUrl, "expected a public web address"),
  scope: z.literal("url"),
  fingerprint: fingerprintSchema,
});

export function createOpening(url: string, fingerprint: Fingerprint): Opening {
  const salt = hexlify(randomBytes(32));
  return { version: 1, salt, url: canonicalUrl(url), scope: "url", fingerprint };
}

/** JSON with sorted keys and no spaces. A later optional field leaves older encodings as they are. */
export function encodeOpening(opening: Opening): Uint8Array {
  return toUtf8Bytes(stringify(opening));
}

export function subjectOf(opening: Opening): string {
  return keccak256(concat([toUtf8Bytes("forgetbond opening\n"), encodeOpening(opening)]));
}

/** What a report says of the body that the oracle saw. It means nothing without the salt. */
export function saltedContentHash(opening: Opening, sha256: string): string {
  return keccak256(concat([opening.salt, `0x${sha256}`]));
}

function isUsableUrl(url: string): boolean {
  try {
    canonicalUrl(url);
    return true;
  } catch {
    return false;
  }
}
