import { randomBytes } from "node:crypto";
import { concat, keccak256 } from "ethers";
import stringify from "safe-stable-stringify";
import { z } from "zod";
import { type Fingerprint, fingerprintSchema } from "./fingerprint";
import { bytes32Schema, versionSchema } from "./schema";
import { MAX_URL_LENGTH, canonicalUrl } from "./url";

/** The secret behind an item's subject. Without it, no violation can be proven. */
export interface Opening {
  /** 3 with a rule, else 2 with a prefix, else 1, so that earlier releases read all that they can. */
  version: 1 | 2 | 3;
  salt: string;
  url: string;
  /**
   * Where the content must not be. `url` means at this URL and wherever it redirects. `prefix` adds
   * every URL that starts with the prefix.
   */
  scope: "url" | "prefix";
  prefix?: string;
  fingerprint: Fingerprint;
  /** The hash of the rule on which the parties' policies agreed. */
  rule?: string;
}

/** What oracles are given: the opening and, under a prefix, where the claimant saw the content. */
export interface Sighting extends Opening {
  place?: string;
}

let unusedRandom = "";

// URL parsers change in small ways, so an opening need not be canonical by this one's rules.
const urlSchema = z
  .string()
  .max(MAX_URL_LENGTH)
  .regex(/^https?:\/\/[!-~]+$/, "expected a URL in printable ASCII")
  .refine(isUsableUrl, "expected a public web address");

const fields = z
  .strictObject({
    version: versionSchema(1, 2, 3),
    salt: bytes32Schema,
    url: urlSchema,
    scope: z.enum(["url", "prefix"]),
    prefix: urlSchema.optional(),
    fingerprint: fingerprintSchema,
    rule: bytes32Schema.optional(),
  })
  .refine(
    ({ version, url, scope, prefix, rule }) =>
      version === versionFor(prefix, rule) &&
      (prefix === undefined ? scope === "url" : scope === "prefix" && isPrefixOf(prefix, url)),
    "expected one URL in version 1, a folder that holds it in version 2, or a rule in version 3",
  );

export const openingSchema: z.ZodType<Opening> = fields;
export const sightingSchema: z.ZodType<Sighting> = fields.safeExtend({
  place: urlSchema.optional(),
});

/** The URL and the prefix must be canonical. */
export function createOpening(
  url: string,
  fingerprint: Fingerprint,
  prefix?: string,
  rule?: string,
): Opening {
  const version = versionFor(prefix, rule);
  const salt = newSalt();
  const opening: Opening =
    prefix === undefined
      ? { version, salt, url, scope: "url", fingerprint }
      : { version, salt, url, scope: "prefix", prefix, fingerprint };
  return rule === undefined ? opening : { ...opening, rule };
}

function versionFor(prefix: string | undefined, rule: string | undefined): Opening["version"] {
  if (rule !== undefined) return 3;
  return prefix === undefined ? 1 : 2;
}

/** JSON with sorted keys and no spaces. A later optional field leaves older encodings as they are. */
export function encodeOpening(opening: Opening): string {
  return stringify(opening);
}

/** `hash` is Keccak-256, for which bulk work has a faster one. */
export function subjectOf(
  opening: Opening,
  hash: (data: Uint8Array) => string = keccak256,
): string {
  return hash(subjectPreimage(encodeOpening(opening)));
}

export function subjectPreimage(encodedOpening: string): Uint8Array {
  return Buffer.from(`forgetbond opening\n${encodedOpening}`);
}

/** What a report says of the body that the oracle saw. It means nothing without the salt. */
export function saltedContentHash(opening: Opening, sha256: string): string {
  return keccak256(concat([opening.salt, `0x${sha256}`]));
}

/** Random bytes are drawn for many salts at once, since the call costs more than the bytes. */
export function newSalt(): string {
  if (unusedRandom === "") unusedRandom = randomBytes(32 * 256).toString("hex");
  const salt = unusedRandom.slice(0, 64);
  unusedRandom = unusedRandom.slice(64);
  return `0x${salt}`;
}

/** A prefix ends in a slash, so that it cannot run on into another host's or folder's name. */
function isPrefixOf(prefix: string, url: string): boolean {
  return /^https?:\/\/[^?#]+\/$/.test(prefix) && url.startsWith(prefix);
}

function isUsableUrl(url: string): boolean {
  try {
    canonicalUrl(url);
    return true;
  } catch {
    return false;
  }
}
