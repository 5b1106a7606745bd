/** What owners, readers and a key holder say to each other. */
import { hash } from "node:crypto";
import { ZeroAddress, ZeroHash } from "ethers";
import { z } from "zod";
import { batchSchema, proofSchema } from "../../../protocol/batch";
import type { BulkItem } from "../../../protocol/bulk-hashing";
import type { Opening } from "../../../protocol/opening";
import {
  addressSchema,
  bytes32Schema,
  uintSchema,
  versionSchema,
  weiSchema,
} from "../../../protocol/schema";
import type { Terms } from "../../../protocol/terms";
import { MAX_URL_LENGTH } from "../../../protocol/url";
import { WRAPPED_LENGTH } from "../cipher";
import type { Holder } from "../publication";

export const HOLDER_FORMAT = "forgetbond-keyholder";
export const HOLDER_PATH = "/v1/keyholder";
export const ROOM_PATH = "/v1/room";
export const SHARES_PATH = "/v1/shares";
export const RECEIPTS_PATH = "/v1/receipts";
export const ERASURES_PATH = "/v1/erasures";

/** So many fit into one request's body. */
export const SHARES_AT_ONCE = 250;

/**
 * Starts the body of every share. The probe goes by the bytes whatever the status is, so an owner
 * who chose them all could upload the key holder's own error page, and be paid for it.
 */
export const SHARE_MARK = Buffer.from("forgetbond share 1\n");

/** An owner signs each request, for one key holder and one route. Sending it twice changes nothing. */
export const REQUEST_TYPES = {
  KeyHolderRequest: [
    { name: "holder", type: "address" },
    { name: "route", type: "string" },
    { name: "body", type: "bytes32" },
  ],
};

const shareAddress = z.string().regex(/^[0-9a-f]{64}$/, "expected 64 hexadecimal digits");
const some = <Entry extends z.ZodType>(entry: Entry): z.ZodArray<Entry> =>
  z.array(entry).min(1).max(SHARES_AT_ONCE);

/** Fields that it does not know are ignored, so that a later release can add some. */
export const holderOfferSchema = z.object({
  format: z.literal(HOLDER_FORMAT),
  version: versionSchema(1),
  chainId: z.int().positive(),
  contract: addressSchema,
  holder: addressSchema,
  url: z.string().max(MAX_URL_LENGTH),
  committees: z.array(bytes32Schema).min(1).max(100),
  maxPenalty: weiSchema,
  minGrace: uintSchema(32),
  maxClaimWindow: uintSchema(32),
  minExpiry: uintSchema(32),
  maxExpiry: uintSchema(32),
});

export const signedSchema = z.strictObject({
  owner: addressSchema,
  signature: z.string().regex(/^0x[0-9a-f]{130}$/i, "expected a signature of 65 bytes"),
  body: z.unknown(),
});

const bondSchema = z.strictObject({
  penalty: weiSchema.refine((wei) => wei > 0n, "expected more than nothing"),
  grace: uintSchema(32),
  claimWindow: uintSchema(32).min(1),
  committee: bytes32Schema,
});

export const roomSchema = z.strictObject({ bond: bondSchema, count: uintSchema(32).min(1) });

export const uploadSchema = z.strictObject({
  bond: bondSchema,
  shares: some(
    z.strictObject({
      address: shareAddress,
      expiry: uintSchema(39),
      salt: bytes32Schema,
      wrapped: z
        .base64()
        .refine(
          (text) => Buffer.byteLength(text, "base64") === WRAPPED_LENGTH,
          `expected ${WRAPPED_LENGTH} bytes`,
        ),
    }),
  ).refine(
    (shares) => new Set(shares.map(({ address }) => address)).size === shares.length,
    "expected each address once",
  ),
});

export const receiptsRequestSchema = z.strictObject({ items: some(bytes32Schema) });

/** An item that is in neither list has yet to be promised. */
export const receiptsSchema = z.object({
  batches: z
    .array(z.object({ batch: batchSchema, proofs: z.record(bytes32Schema, proofSchema) }))
    .max(SHARES_AT_ONCE),
  refused: z.array(z.object({ item: bytes32Schema, message: z.string() })).max(SHARES_AT_ONCE),
});

export const erasureSchema = z.strictObject({ addresses: some(shareAddress) });

export type HolderOffer = z.output<typeof holderOfferSchema>;
export type Room = z.output<typeof roomSchema>;
export type Upload = z.output<typeof uploadSchema>;
export type Bond = Upload["bond"];
export type Share = Upload["shares"][number];
export type Receipts = z.output<typeof receiptsSchema>;

/** The expiry is a part of it, so nothing can ever be served there afterwards. */
export function shareUrl(
  { url }: Holder,
  { address, expiry }: Pick<Share, "address" | "expiry">,
): string {
  return `${url}${SHARES_PATH}/${expiry}/${address}`;
}

export function servedBody(wrapped: Buffer): Buffer {
  return Buffer.concat([SHARE_MARK, wrapped]);
}

/** Both sides work an item out from its share, so the key holder can put nothing else under its id. */
export function itemOfShare(
  makeItem: (terms: Terms, opening: Opening) => BulkItem,
  { owner, holder, bond }: { owner: string; holder: Holder; bond: Bond },
  share: Share,
): BulkItem {
  const body = servedBody(Buffer.from(share.wrapped, "base64"));
  const fingerprint = { version: 1 as const, sha256: hash("sha256", body), size: body.length };
  const terms = {
    owner,
    provider: holder.address,
    subject: ZeroHash,
    expiry: share.expiry,
    ...bond,
    condition: ZeroAddress,
    conditionData: ZeroHash,
    maxPayouts: 1,
    repeatInterval: 0,
  };
  const url = shareUrl(holder, share);
  return makeItem(terms, { version: 1, salt: share.salt, url, scope: "url", fingerprint });
}
