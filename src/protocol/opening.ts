import { randomBytes } from "node:crypto";
import { concat, keccak256 } from "ethers";
import stringify from "safe-stable-stringify";
import { z } from "zod";
import { type Fingerprint, fingerprintSchema } from "./fingerprint";
import { hashLeaf, levelsOver, rootOf, saltOfPlace } from "./place-tree";
import { type Copies, type Place, placeKey, placesSchema } from "./places";
import { bytes32Schema, versionSchema } from "./schema";
import { storedUrlSchema } from "./url";

/** What a promise covers. */
export interface Coverage extends Copies {
  url: string;
  prefix?: string;
  fingerprint: Fingerprint;
  /** The owner's words, if they are only a part of the page, such as a comment. The page stays. */
  quote?: string;
}

/** What else an opening commits to. */
export interface Bindings {
  /** The hash of the rule on which the parties' policies agreed. */
  rule?: string;
  /** The id of the item whose expiry this one moves. It is judged only once that has ended unpaid. */
  replaces?: string;
}

/** The secret behind an item's subject. Without it, no violation can be proven. */
export interface Opening extends Coverage, Bindings {
  /** The lowest that can hold its fields, so that earlier releases read all that they can. */
  version: 1 | 2 | 3 | 4;
  salt: string;
  /**
   * Where the content must not be. `url` means at this URL and wherever it redirects. `prefix` adds
   * every URL that starts with the prefix.
   */
  scope: "url" | "prefix";
}

/** One place, as the tree of version 4 holds it. */
export interface Leaf extends Place, Pick<Coverage, "prefix" | "onlyPlaces"> {
  salt: string;
  /** The salted hash of the opening's quote, which the oracles are not shown. */
  quoteHash?: string;
}

const MAX_QUOTE_LENGTH = 20_000;

let unusedRandom = "";

export const openingSchema: z.ZodType<Opening> = z
  .strictObject({
    version: versionSchema(1, 2, 3, 4),
    salt: bytes32Schema,
    url: storedUrlSchema,
    scope: z.enum(["url", "prefix"]),
    prefix: storedUrlSchema.optional(),
    fingerprint: fingerprintSchema,
    rule: bytes32Schema.optional(),
    places: placesSchema.optional(),
    onlyPlaces: z.literal(true).optional(),
    quote: z.string().min(1).max(MAX_QUOTE_LENGTH).optional(),
    replaces: bytes32Schema.optional(),
  })
  .refine(
    (opening) => opening.version === versionFor(opening) && hasSoundScope(opening),
    "expected one URL in version 1, a folder that holds it in version 2, a rule in version 3, or places, a quote or an earlier item in version 4",
  )
  .refine(
    (opening) => !opening.places?.some((place) => placeKey(place) === placeKey(opening)),
    "expected each place once",
  )
  .refine(
    ({ onlyPlaces, places, prefix, quote }) =>
      !onlyPlaces || (places !== undefined && (prefix ?? quote) === undefined),
    "expected places, and no prefix or quote, for a page that is not judged",
  );

/** The URL and the prefix must be canonical. */
export function createOpening(
  url: string,
  fingerprint: Fingerprint,
  prefix?: string,
  rule?: string,
): Opening {
  return openingOf({ url, fingerprint, prefix }, { rule });
}

/** A new opening, with a salt of its own. Its URLs must be canonical. */
export function openingOf(coverage: Coverage, { rule, replaces }: Bindings = {}): Opening {
  const { url, prefix, fingerprint, places, onlyPlaces, quote } = coverage;
  const version = versionFor({ prefix, places, quote, rule, replaces });
  const salt = newSalt();
  const opening: Opening =
    prefix === undefined
      ? { version, salt, url, scope: "url", fingerprint }
      : { version, salt, url, scope: "prefix", prefix, fingerprint };
  if (rule !== undefined) opening.rule = rule;
  if (places) opening.places = places;
  if (onlyPlaces) opening.onlyPlaces = onlyPlaces;
  if (quote !== undefined) opening.quote = quote;
  if (replaces !== undefined) opening.replaces = replaces;
  return opening;
}

export function hasSameCoverage(one: Coverage, other: Coverage): boolean {
  const encode = ({ url, prefix, fingerprint, places, onlyPlaces, quote }: Coverage): unknown =>
    stringify({ url, prefix, fingerprint, places, onlyPlaces, quote });
  return encode(one) === encode(other);
}

export function hasOneUrl({ prefix, places }: Coverage): boolean {
  return prefix === undefined && places === undefined;
}

/** Whether the content is somebody's words on a page that is not theirs, and must stay. */
export function isPartOfPage({ quote, fingerprint }: Coverage): boolean {
  return quote !== undefined || fingerprint.inComments === true;
}

function versionFor(fields: Partial<Coverage> & Bindings): Opening["version"] {
  if ((fields.places ?? fields.quote ?? fields.replaces) !== undefined) return 4;
  if (fields.rule !== undefined) return 3;
  return fields.prefix === undefined ? 1 : 2;
}

function hasSoundScope({ url, scope, prefix }: Opening): boolean {
  return prefix === undefined ? scope === "url" : scope === "prefix" && isPrefixOf(prefix, url);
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
  if (opening.version < 4) return hash(subjectPreimage(encodeOpening(opening)));
  const root = rootOf(levelsOver(leavesOf(opening).map(digestOfLeaf)));
  return hash(rootPreimage(root, opening));
}

export function subjectPreimage(encodedOpening: string): Uint8Array {
  return Buffer.from(`forgetbond opening\n${encodedOpening}`);
}

export function rootPreimage(root: string, { rule, replaces }: Bindings): Uint8Array {
  const top: object = { version: 4, root, rule, replaces };
  return subjectPreimage(stringify(top));
}

/** The item's own URL, and then its places. */
export function leavesOf(opening: Opening): Leaf[] {
  const { salt, url, prefix, fingerprint, onlyPlaces, quote, places = [] } = opening;
  const quoteHash = quote === undefined ? undefined : keccak256(Buffer.from(salt + quote));
  const own = { url, prefix, fingerprint, onlyPlaces, quoteHash };
  return [own, ...places].map((place, index) => ({ ...place, salt: saltOfPlace(salt, index) }));
}

export function digestOfLeaf(leaf: Leaf): string {
  return hashLeaf(stringify(leaf));
}

/** What a report says of the body that the oracle saw. It means nothing without the salt. */
export function saltedContentHash({ salt }: Pick<Opening, "salt">, sha256: string): string {
  return keccak256(concat([salt, `0x${sha256}`]));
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
