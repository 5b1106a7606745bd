/** Where a published record's states and key shares are, as its owner keeps it and grants pass it on. */
import { z } from "zod";
import { addressSchema, bytes32Schema, uintSchema, versionSchema } from "../../protocol/schema";
import { MAX_URL_LENGTH } from "../../protocol/url";

export const MAX_ATTRIBUTES = 32;
export const MAX_LEVELS = 8;
/** A reader may have to try every set of k shares. */
export const MAX_HOLDERS = 12;
/** No dot or equals sign, which set it off from a level. */
export const ATTRIBUTE_NAME = /^(?! )[\p{L}\p{M}\p{N}_: -]{1,64}(?<! )$/u;

export interface Holder {
  address: string;
  url: string;
}

export interface Placement {
  /** Keeps the ciphertext. */
  host: string;
  holders: Holder[];
  /** How many shares give a key. */
  threshold: number;
}

/** One attribute at one level. */
export interface Column {
  attribute: string;
  level: string;
}

/** With this, a state can be read for as long as its shares are served. */
export interface State extends Column {
  expiry: number;
  /** The location key, which gives each share's address and unwraps it. */
  location: string;
  /** SHA-256 of the ciphertext, so that one reader cannot change what another reads. */
  digest: string;
}

/** It holds no key of a state and no share, so it opens nothing once those have expired. */
export interface Publication extends Placement {
  version: 1;
  id: string;
  owner: string;
  /** The source of its items' salts, and of the token that lets its owner change it at the host. */
  secret: string;
  /** Each attribute's finest state comes first. */
  states: (State & { revoked?: true })[];
}

const urlSchema = z
  .string()
  .max(MAX_URL_LENGTH)
  .regex(/^https?:\/\/[!-~]+$/, "expected a URL")
  .refine((url) => URL.canParse(url), "expected a URL");

export const columnFields = {
  attribute: z.string().regex(ATTRIBUTE_NAME, "expected the name of an attribute"),
  level: z.string().regex(/^\P{C}{1,400}$/u, "expected the name of a level"),
};

export const placementSchema = z
  .strictObject({
    host: urlSchema,
    holders: z.array(z.strictObject({ address: addressSchema, url: urlSchema })).max(MAX_HOLDERS),
    threshold: z.int().min(2),
  })
  .refine(({ holders, threshold }) => threshold <= holders.length, "expected more key holders");

export const stateSchema = z.strictObject({
  ...columnFields,
  expiry: uintSchema(40),
  location: bytes32Schema,
  digest: bytes32Schema,
});

export function listOfStates<Entry extends z.ZodType>(entry: Entry): z.ZodArray<Entry> {
  return z
    .array(entry)
    .min(1)
    .max(MAX_ATTRIBUTES * MAX_LEVELS);
}

export const publicationSchema: z.ZodType<Publication> = placementSchema.safeExtend({
  version: versionSchema(1),
  id: bytes32Schema,
  owner: addressSchema,
  secret: bytes32Schema,
  states: listOfStates(stateSchema.extend({ revoked: z.literal(true).optional() })),
});

export function columnName({ attribute, level }: Column): string {
  return `${attribute}.${level}`;
}
