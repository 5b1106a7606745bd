/** The register: a chain of entries, each of which commits to all before it. */
import { ZeroHash } from "ethers";
import { z } from "zod";
import { jsonDigest } from "../../../protocol/crypto/digest";
import { addressSchema, bytes32Schema, uintSchema, versionSchema } from "../../../protocol/schema";
import {
  BASES,
  consentRequestSchema,
  nameSchema,
  retentionSchema,
  slugSchema,
  timeSchema,
} from "./consent";

/** What the first entry follows. */
export const NO_ENTRY = ZeroHash;
export const MAX_POLICY_LENGTH = 64 * 1024;

export const signatureSchema = z
  .string()
  .regex(/^0x[0-9a-f]{130}$/i, "expected a signature of 65 bytes");

export const grantFields = {
  precision: nameSchema,
  retention: retentionSchema,
  payee: addressSchema.optional(),
};

export const preferencesFields = {
  service: slugSchema.optional(),
  policy: z.string().max(MAX_POLICY_LENGTH),
  payee: addressSchema.optional(),
  revision: uintSchema(32),
};

const decided = { request: consentRequestSchema, basis: z.enum(BASES) };

const deedSchema = z.discriminatedUnion("kind", [
  z.strictObject({ kind: z.literal("preferences") }),
  z.strictObject({ kind: z.literal("grant"), ...decided, ...grantFields }),
  z.strictObject({ kind: z.literal("refusal"), ...decided }),
  // One on chain counts from its block's time, however late the server saw it.
  z.strictObject({ kind: z.literal("withdrawal"), ...decided, minedAt: timeSchema.optional() }),
  z.strictObject({ kind: z.literal("payment"), ...decided, transaction: bytes32Schema }),
]);

/** What a service may see of an entry. */
export const entrySchema = z.strictObject({
  version: versionSchema(1),
  number: z.int().min(1),
  time: timeSchema,
  /** The hash of the entry before it. */
  previous: bytes32Schema,
  deed: deedSchema,
  /** The digest of its backing. */
  backing: bytes32Schema,
});

/** What shows that the owner stands behind an entry. It names the owner, so no service sees it. */
export const backingSchema = z.strictObject({
  salt: bytes32Schema,
  owner: addressSchema,
  signed: z.strictObject({ time: timeSchema, signature: signatureSchema }).optional(),
  /** What an entry of preferences says. */
  preferences: z.strictObject(preferencesFields).optional(),
  /** The number of the entry whose preferences decided. */
  under: z.int().min(1).optional(),
});

export type Deed = z.output<typeof deedSchema>;
export type Entry = z.output<typeof entrySchema>;
export type Backing = z.output<typeof backingSchema>;

export interface ShownEntry {
  entry: Entry;
  backing?: Backing;
  /** The digests of the entries after it, up to one that is anchored. */
  path?: string[];
}

export type BackedEntry = Required<Omit<ShownEntry, "path">>;

/** Anyone may see this: the backing's salt keeps it from being guessed. */
export function entryDigest(entry: Entry): string {
  return jsonDigest({ ...entry, previous: undefined });
}

export function chainedHash(previous: string, digest: string): string {
  return jsonDigest(["forgetbond register 1", previous, digest]);
}

export function entryHash(entry: Entry): string {
  return chainedHash(entry.previous, entryDigest(entry));
}

/** When a withdrawal in an entry of this time took effect. */
export function endOf({ minedAt = Infinity }: { minedAt?: number }, dated: number): number {
  return Math.min(minedAt, dated);
}

/** What one consent's entries granted at this time, if it stood then. */
export function precisionAt(entries: Entry[], time: number): string | undefined {
  let precision: string | undefined;
  let isPaid = false;
  for (const { deed, time: dated } of entries) {
    const isOver = deed.kind === "withdrawal" && endOf(deed, dated) <= time;
    if (isOver) return undefined;
    if (dated > time) continue;
    if (deed.kind === "payment") isPaid = true;
    if (deed.kind === "grant" && time < dated + deed.retention) {
      precision = deed.precision;
      isPaid = deed.payee === undefined;
    }
  }
  return isPaid ? precision : undefined;
}
