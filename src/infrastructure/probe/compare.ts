import { type Fingerprint, hasImage, unpackShingles } from "../../protocol/fingerprint";
import type { Answer } from "./fetch/answer";
import { tooLarge } from "./fetch/body";
import type { Destination } from "./fetch/browser";
import { imageTypeOf } from "./image/decode";
import { comparePicture, readPicture } from "./image/match";
import { LIMITS } from "./limits";
import { countedText, deliveredText } from "./text/document";
import { readDocument } from "./text/read";
import { findShingles } from "./text/shingles";

/** How an answer compares with a fingerprint. */
export type Comparison =
  | { kind: "exact"; isMatch: boolean }
  /** `distance` is in bits, of 256. */
  | { kind: "image"; isMatch: boolean; distance: number }
  /** `share` is the part of the text that is there, from 0 to 1. `onlyIn` says why that is no match. */
  | { kind: "text"; isMatch: boolean; share: number; onlyIn?: "title" | "comments" };

type Digest = Pick<Fingerprint, "sha256" | "size">;

/** A corrected word leaves more than this. A teaser or a title leaves less. */
export const LEAST_SHARE = 0.8;

export function isSameBytes(a: Digest, b: Digest): boolean {
  return a.sha256 === b.sha256 && a.size === b.size;
}

/** Compares the picture or the text if the fingerprint has one, and the bytes if not. */
export async function compareContent(answer: Answer, print: Fingerprint): Promise<Comparison> {
  if (!hasImage(print) && print.shingles === undefined) {
    return { kind: "exact", isMatch: isSameBytes(answer, print) };
  }
  const bytes = answer.bytes();
  if (!bytes) throw tooLarge(LIMITS.keptBytes);
  const isImage = imageTypeOf(bytes) !== undefined;

  if (hasImage(print) && isImage) {
    return { kind: "image", ...comparePicture(await readPicture(bytes), print) };
  }
  const isText = print.shingles !== undefined && !isImage;
  const document = isText ? readDocument(bytes, answer.headers["content-type"]) : undefined;
  if (!document) return { kind: "exact", isMatch: false };
  const shingles = unpackShingles(print.shingles ?? "");
  const counted = countedText(document, print.inComments === true);
  const countedShare = findShingles(counted, shingles).size / shingles.length;
  if (countedShare >= LEAST_SHARE) return { kind: "text", isMatch: true, share: countedShare };

  // Where nothing was left out, a second search would give the same.
  const shareIn = (text: string): number =>
    text === counted ? countedShare : findShingles(text, shingles).size / shingles.length;
  const share = shareIn(deliveredText(document));
  if (share < LEAST_SHARE) return { kind: "text", isMatch: false, share };
  // Anyone can paste a deleted post into the comments that outlive it.
  const onlyIn = shareIn(countedText(document, true)) >= LEAST_SHARE ? "comments" : "title";
  return { kind: "text", isMatch: false, share, onlyIn };
}

/** Asks as a browser would for this kind of content, unless only the very same bytes can match. */
export function destinationOf(print: Fingerprint): Destination {
  if (hasImage(print)) return "image";
  return print.shingles !== undefined && print.mediaType === "text/html" ? "document" : "empty";
}
