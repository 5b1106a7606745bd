/**
 * Text is compared by shingles: hashes of overlapping runs of letters and digits. Spaces, case,
 * punctuation and markup play no part, so it works the same in scripts that have no spaces.
 * All of this is part of the fingerprint's format, and cannot change within a version.
 */

import { startStopwatch } from "./stopwatch";

/** About four English words, or seven Chinese characters. */
const WINDOW = 20;
const BASE = 0x01000193;
const BASE_TO_WINDOW = Array.from({ length: WINDOW }).reduce<number>(
  (power) => Math.imul(power, BASE),
  1,
);
/** Long text is normalised a piece at a time, since that can make it twelve times longer. */
const PIECE = 2_048;

/** Sites rewrite e-mail addresses and links, so no shingle holds or spans one. */
const REWRITTEN =
  /[\w.+-]{1,64}@[\w-]{1,63}(?:\.[\w-]{1,63}){1,6}|\[email\sprotected\]|https?:\/\/[!#-'*-;=?-Z_a-z~]{1,2000}/gi;

/** Letters and digits in lower case. A character that says more is repeated, to weigh more. */
export function normalise(text: string): string {
  // Piles of marks take quadratic time to sort, and two Arabic ligatures unfold into whole phrases.
  return text
    .replace(/(\p{M}{8})\p{M}+|[\ufdfa\ufdfb]/gu, "$1")
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[^\p{L}\p{N}\p{M}]+|\p{Variation_Selector}/gu, "")
    .replaceAll("ς", "σ")
    .replace(/\p{Script=Han}/gu, "$&$&$&")
    .replace(/[\p{Script=Hiragana}\p{Script=Katakana}\p{Script=Hangul}]/gu, "$&$&");
}

/** The distinct shingles of the passages, in order. None spans two passages. */
export function shinglesOf(passages: string[]): number[] {
  const shingles = new Set<number>();
  for (const part of passages.flatMap((passage) => passage.split(REWRITTEN))) {
    roll(normalise(part), (shingle) => shingles.add(shingle));
  }
  return [...shingles];
}

/** Which of the wanted shingles occur in the text. */
export function findShingles(text: string, wanted: number[]): Set<number> {
  const sought = new Set(wanted);
  const found = new Set<number>();
  // Removing links joins up Markdown's "[words](link) more words".
  const cleaned = text.replace(/\]\(https?:\/\/[^\s()\]]{1,2000}\)/g, "");
  const checkTime = startStopwatch();
  let tail = "";
  for (let start = 0, end = 0; start < cleaned.length && found.size < sought.size; start = end) {
    // A piece does not end between a letter and its accent, or inside a surrogate pair.
    end = start + PIECE;
    end += /^[\p{M}\udc00-\udfff]*/u.exec(cleaned.slice(end, end + 8))?.[0].length ?? 0;
    const piece = tail + normalise(cleaned.slice(start, end));
    roll(piece, (shingle) => sought.has(shingle) && found.add(shingle));
    tail = piece.slice(1 - WINDOW);
    checkTime();
  }
  return found;
}

/** A polynomial hash of each window, as a signed 32-bit integer. */
function roll(units: string, onShingle: (shingle: number) => unknown): void {
  let hash = 0;
  for (let end = 0; end < units.length; end++) {
    hash = (Math.imul(hash, BASE) + units.charCodeAt(end)) | 0;
    if (end >= WINDOW) {
      hash = (hash - Math.imul(BASE_TO_WINDOW, units.charCodeAt(end - WINDOW))) | 0;
    }
    if (end >= WINDOW - 1) onShingle(hash);
  }
}
