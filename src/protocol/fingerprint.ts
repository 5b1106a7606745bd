import { z } from "zod";
import { parseWith, versionSchema } from "./schema";

/** PDQ hashes of a picture, each in 64 hexadecimal digits. */
export interface ImagePrint {
  pdq: string;
  /** From 50 to 100. A picture below that gets no PDQ hash. */
  pdqQuality: number;
  /** Where they differ from `pdq`: the picture on black, enlarged, or turned grey. */
  pdqViews?: string[];
  /** For an animation: its middle and last frames. */
  pdqFrames?: string[];
  /** For a graphic, such as a screenshot: the signs of each tile's frequencies, in base64. */
  detail?: string;
  /** Version 2, for a picture with words: the frequencies of each cell with letters, in base64. */
  lettering?: string;
}

/** What identifies content without revealing it. It has a picture's hashes or text's, or neither. */
export interface Fingerprint extends Partial<ImagePrint> {
  /** Version 2 is only for a text or a picture that is judged by rules which version 1 lacks. */
  version: 1 | 2;
  /** SHA-256 of the body after any content encoding is undone, in lower-case hexadecimal. */
  sha256: string;
  /** The length of that body in bytes. */
  size: number;
  /** What the body turned out to be, if it is a picture or text. */
  mediaType?: string;
  /** A sample of the text's shingles: 32-bit big-endian hashes, in base64. */
  shingles?: string;
  /** The text is itself a comment. Otherwise it does not count where it is found among comments. */
  inComments?: true;
}

/** Nine shingles cover at least 28 letters: about six English words, or ten Chinese characters. */
export const LEAST_SHINGLES = 9;
export const MOST_SHINGLES = 120;

/** The bytes of `lettering`: the picture's size, then each cell's number and six frequencies. */
export const LETTERING_HEAD = 2;
export const LETTERING_RECORD = 7;
export const MOST_LETTERING_CELLS = 112;

const hashSchema = z
  .string()
  .regex(/^[0-9a-f]{64}$/i, "expected 64 hexadecimal digits")
  .toLowerCase();

export const fingerprintFields = z
  .strictObject({
    version: versionSchema(1, 2),
    sha256: hashSchema,
    size: z.int().positive(),
    mediaType: z
      .string()
      .regex(/^[\w.+-]{1,30}\/[\w.+-]{1,60}$/, "expected a media type")
      .optional(),
    pdq: hashSchema.optional(),
    pdqQuality: z.int().min(50).max(100).optional(),
    pdqViews: z.array(hashSchema).min(1).max(3).optional(),
    detail: z.base64().min(1).max(280).optional(),
    lettering: z
      .base64()
      .refine(isLettering, `expected 1 to ${MOST_LETTERING_CELLS} cells`)
      .optional(),
    pdqFrames: z.array(hashSchema).min(1).max(2).optional(),
    inComments: z.literal(true).optional(),
    shingles: z
      .base64()
      .refine(isSample, `expected ${LEAST_SHINGLES} to ${MOST_SHINGLES} distinct shingles`)
      .optional(),
  })
  .refine(
    ({ pdq, pdqQuality, pdqViews, pdqFrames, detail, shingles }) =>
      pdq === undefined
        ? (pdqQuality ?? pdqViews ?? pdqFrames ?? detail) === undefined
        : pdqQuality !== undefined && shingles === undefined,
    "expected the hashes of one picture, or of one text",
  )
  .refine(
    ({ version, pdq, lettering }) => lettering === undefined || (version >= 2 && pdq !== undefined),
    "expected lettering only for a picture of version 2",
  );

export const fingerprintSchema: z.ZodType<Fingerprint> = fingerprintFields;

export function parseFingerprint(data: unknown): Fingerprint {
  return parseWith(fingerprintSchema, "The fingerprint", data);
}

export function hasImage(print: Fingerprint): print is Fingerprint & ImagePrint {
  return print.pdq !== undefined;
}

/** Samples evenly, so that the share found estimates the share of the whole text. */
export function sampleOf(shingles: number[], most: number): number[] {
  const count = Math.min(shingles.length, most);
  return Array.from(
    { length: count },
    (_, index) => shingles[Math.floor(((index + 0.5) * shingles.length) / count)] ?? 0,
  );
}

export function packShingles(shingles: number[]): string {
  const sample = sampleOf(shingles, MOST_SHINGLES);
  const bytes = Buffer.alloc(4 * sample.length);
  sample.forEach((shingle, index) => bytes.writeInt32BE(shingle, 4 * index));
  return bytes.toString("base64");
}

export function unpackShingles(packed: string): number[] {
  const bytes = Buffer.from(packed, "base64");
  return Array.from({ length: Math.floor(bytes.length / 4) }, (_, index) =>
    bytes.readInt32BE(4 * index),
  );
}

function isLettering(packed: string): boolean {
  const cells = (Buffer.byteLength(packed, "base64") - LETTERING_HEAD) / LETTERING_RECORD;
  return Number.isInteger(cells) && cells >= 1 && cells <= MOST_LETTERING_CELLS;
}

function isSample(packed: string): boolean {
  const { size } = new Set(unpackShingles(packed));
  return (
    size >= LEAST_SHINGLES &&
    size <= MOST_SHINGLES &&
    4 * size === Buffer.byteLength(packed, "base64")
  );
}
