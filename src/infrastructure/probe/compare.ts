import { type Fingerprint, hasImage, unpackShingles } from "../../protocol/fingerprint";
import { ACTIVITY_TYPE } from "../../protocol/places";
import { otherReadingsOf } from "./content";
import type { Answer } from "./fetch/answer";
import { tooLarge } from "./fetch/body";
import type { Destination } from "./fetch/browser";
import { imageTypeOf } from "./image/decode";
import { comparePicture, readPicture } from "./image/match";
import { LIMITS } from "./limits";
import {
  type TextDocument,
  countedText,
  deliveredText,
  previewText,
  withoutSummaries,
} from "./text/document";
import { readDocument } from "./text/read";
import { findShingles } from "./text/shingles";
import { neededInPreview, neededOf } from "./text/threshold";

export { LEAST_SHARE } from "./text/threshold";

/** How an answer compares with a fingerprint. */
export type Comparison =
  | { kind: "exact"; isMatch: boolean }
  /** `distance` is in bits, of 256. */
  | { kind: "image"; isMatch: boolean; distance: number }
  /** `share` is the part of the text that is there, from 0 to 1. `onlyIn` says why that is no match. */
  | {
      kind: "text";
      isMatch: boolean;
      share: number;
      onlyIn?: "title" | "comments";
      /** That share is in the page's preview tags. */
      inPreview?: true;
    };

type Digest = Pick<Fingerprint, "sha256" | "size">;

export function isSameBytes(a: Digest, b: Digest): boolean {
  return a.sha256 === b.sha256 && a.size === b.size;
}

/** Compares the picture or the text if the fingerprint has one, and the bytes if not. */
export async function compareContent(answer: Answer, print: Fingerprint): Promise<Comparison> {
  const likeliest = await compareReading(answer, print);
  if (likeliest.isMatch || likeliest.kind !== "text") return likeliest;
  for (const reading of otherReadingsOf(answer)) {
    const comparison = await compareReading(reading, print);
    if (comparison.isMatch) return comparison;
  }
  return likeliest;
}

async function compareReading(answer: Answer, print: Fingerprint): Promise<Comparison> {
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
  return compareText(document, print);
}

function compareText(document: TextDocument, print: Fingerprint): Comparison {
  const shingles = unpackShingles(print.shingles ?? "");
  const needed = neededOf(shingles.length, print.version);
  const page = print.version === 1 ? document : withoutSummaries(document);
  const counted = countedText(page, print.inComments === true);
  const inCounted = findShingles(counted, shingles).size;
  const shareOf = (count: number): number => count / shingles.length;
  if (inCounted >= needed) return { kind: "text", isMatch: true, share: shareOf(inCounted) };

  // An excerpt in a preview adds nothing to what is left in the page: each must do by itself.
  const inPreview = print.version === 1 ? 0 : findShingles(previewText(document), shingles).size;
  if (inPreview >= neededInPreview(shingles.length)) {
    return { kind: "text", isMatch: true, share: shareOf(inPreview), inPreview: true };
  }

  // Where nothing was left out, a second search would give the same.
  const countIn = (text: string): number =>
    text === counted ? inCounted : findShingles(text, shingles).size;
  const delivered = countIn(deliveredText(page));
  const share = shareOf(delivered);
  if (delivered >= needed) {
    // Anyone can paste a deleted post into the comments that outlive it.
    const onlyIn = countIn(countedText(page, true)) >= needed ? "comments" : "title";
    return { kind: "text", isMatch: false, share, onlyIn };
  }
  return inPreview > delivered
    ? { kind: "text", isMatch: false, share: shareOf(inPreview), inPreview: true }
    : { kind: "text", isMatch: false, share };
}

/** Asks as a browser would for this kind of content, unless only the very same bytes can match. */
export function destinationOf(print: Fingerprint): Destination {
  if (hasImage(print)) return "image";
  if (print.version > 1 && print.mediaType === ACTIVITY_TYPE) return "activity";
  return print.shingles !== undefined && print.mediaType === "text/html" ? "document" : "empty";
}
