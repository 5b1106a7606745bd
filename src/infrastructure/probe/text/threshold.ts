/** How much of a text must be there. This is part of each version's meaning, and cannot change. */
import { type Fingerprint, LEAST_SHINGLES } from "../../../protocol/fingerprint";

export type TextVersion = Fingerprint["version"];

/** A corrected word leaves more than this. A teaser or a title leaves less. */
export const LEAST_SHARE = 0.8;
/** Of a short text, half would be a common phrase. This many shingles span 35 letters or more. */
export const LEAST_PART = 16;
/** A preview is often an excerpt, so it must hold all but a trimmed word or so. */
const PREVIEW_SHARE = 0.9;

/** How many of a fingerprint's `count` shingles make a match. */
export function neededOf(count: number, version: TextVersion): number {
  if (version === 1) return LEAST_SHARE * count;
  const ofShortText = Math.max(LEAST_SHINGLES, LEAST_SHARE * count);
  return Math.max(count / 2, Math.min(LEAST_PART, ofShortText));
}

/** The same for preview tags, which count from version 2 on. */
export function neededInPreview(count: number): number {
  return Math.max(LEAST_SHINGLES, PREVIEW_SHARE * count);
}
