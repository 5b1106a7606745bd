/** The places at which a post has copies, beside its own URL. */
import { hash } from "node:crypto";
import { z } from "zod";
import { type Fingerprint, fingerprintFields, fingerprintSchema } from "./fingerprint";
import { parseWith } from "./schema";
import { storedUrlSchema } from "./url";

/** A URL, and the fingerprint of what it delivers of the post. */
export interface Place {
  url: string;
  fingerprint: Fingerprint;
  /** Other posts stand there too, as in a feed. It is never deleted, only purged and checked. */
  shared?: true;
  /** For a shared place: `entryKey` of the post's link. The text counts only in an entry with that link. */
  entry?: string;
}

/** What a promise covers beside the content at its own URL. */
export interface Copies {
  places?: Place[];
  /** The page itself has nothing to recognise, as when a post is only a photo. It is not judged. */
  onlyPlaces?: true;
}

/** What `fingerprint` prints, and `probe` takes. */
export type PostFingerprint = Fingerprint & Copies;

/** Beside the item's own URL. */
export const MAX_PLACES = 200;
/** Of all places together, as JSON. It keeps a request within `MAX_ITEM_BYTES`. */
export const MAX_PLACES_LENGTH = 600_000;

export const ACTIVITY_TYPE = "application/activity+json";

export const entrySchema = z.string().regex(/^[0-9a-f]{32}$/, "expected 32 hexadecimal digits");

const placeSchema = z
  .strictObject({
    url: storedUrlSchema,
    fingerprint: fingerprintSchema,
    shared: z.literal(true).optional(),
    entry: entrySchema.optional(),
  })
  .refine(
    ({ shared, entry, fingerprint }) => (shared ? fingerprint.shingles !== undefined : !entry),
    "expected text at a shared place, and an entry at no other",
  );

export const placesSchema: z.ZodType<Place[]> = z
  .array(placeSchema)
  .min(1)
  .max(MAX_PLACES)
  .refine(
    (places) => new Set(places.map(placeKey)).size === places.length,
    "expected each place once",
  )
  .refine(
    (places) => JSON.stringify(places).length <= MAX_PLACES_LENGTH,
    `expected at most ${MAX_PLACES_LENGTH / 1000} kB of places`,
  );

export const postFingerprintSchema: z.ZodType<PostFingerprint> = fingerprintFields
  .safeExtend({ places: placesSchema.optional(), onlyPlaces: z.literal(true).optional() })
  .refine(({ places, onlyPlaces }) => !onlyPlaces || places, "expected places");

/** Sets the post's own fingerprint apart from its copies. */
export function splitFingerprint(print: PostFingerprint): { fingerprint: Fingerprint } & Copies {
  const { places, onlyPlaces, ...fingerprint } = print;
  return { fingerprint, places, onlyPlaces };
}

export function parsePostFingerprint(data: unknown): PostFingerprint {
  return parseWith(postFingerprintSchema, "The fingerprint", data);
}

/** One URL can deliver a page to browsers, and ActivityPub to whoever asks for that. */
export function placeKey({ url, fingerprint }: Place): string {
  return fingerprint.mediaType === ACTIVITY_TYPE ? `${url} ${ACTIVITY_TYPE}` : url;
}

/** The places that are judged. The first is the post's own URL, unless that is not. */
export function judgedPlaces(post: Pick<Place, "url" | "fingerprint"> & Copies): Place[] {
  const { url, fingerprint, places = [], onlyPlaces } = post;
  return onlyPlaces ? places : [{ url, fingerprint }, ...places];
}

/** The post's own URL, and those of the places that are deleted with it. */
export function deletedUrls(post: {
  url: string;
  places?: Pick<Place, "url" | "shared">[];
}): string[] {
  const own = post.places?.filter(({ shared }) => !shared) ?? [];
  return [...new Set([post.url, ...own.map(({ url }) => url)])];
}

/**
 * Stands for a link to a post without showing it. It leaves out what feeds and listings write in
 * their own ways: the host, a last slash, the case of escapes, and parameters for tracking.
 */
export function entryKey({ pathname, searchParams }: URL): string {
  const path = pathname.replace(/\/$/, "").replace(/%[0-9a-f]{2}/g, (it) => it.toUpperCase());
  const query = [...searchParams].filter(([name]) => !name.startsWith("utm_"));
  return hash("sha256", `forgetbond entry\n${JSON.stringify([path, query])}`).slice(0, 32);
}
