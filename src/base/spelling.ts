/** Names as people type them. */
import { distance } from "fastest-levenshtein";
import { quote } from "./text";

const LONGEST_COMPARED = 200;

/** `Full name`, `fullName` and `FULL_NAME` all fold to the same. */
export function fold(name: string): string {
  return name
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[\s_\p{Pd}]/gu, "");
}

/** The known name that is nearest to a wrong one, or undefined if none is near. */
export function nearest(
  wrong: string,
  spellings: Iterable<[spelling: string, name: string]>,
): string | undefined {
  const typed = fold(wrong.slice(0, LONGEST_COMPARED));
  let bestName: string | undefined;
  let bestGap = Math.max(0.6 * typed.length, 1) + 0.1;
  for (const [spelling, name] of spellings) {
    const known = fold(spelling);
    const isPart = Math.min(typed.length, known.length) >= 3 && overlaps(typed, known);
    const edits = distance(typed, known);
    // "gps" is nearer to "GPSCoordinate" than its many edits say.
    const gap = isPart ? Math.min(edits, 1 + edits / 100) : edits;
    if (gap < bestGap) {
      bestName = name;
      bestGap = gap;
    }
  }
  return bestName;
}

/** The end of a sentence about a wrong name. */
export function spellingHint(wrong: string, names: string[]): string {
  const name = nearest(
    wrong,
    names.map((it) => [it, it]),
  );
  return name === undefined ? `write one of ${names.join(", ")}.` : `did you mean ${quote(name)}?`;
}

function overlaps(a: string, b: string): boolean {
  return a.includes(b) || b.includes(a);
}
