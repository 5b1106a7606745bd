import { type Place, type Reader, countNode } from "./document";
import { isStructure, placeOfValue } from "./roles";

const ESCAPES: Partial<Record<string, string>> = { n: "\n", r: "\n", t: " ", b: " ", f: " " };

const ESCAPE = /\\(?:u([0-9a-f]{4})|x([0-9a-f]{2})|(.))/gis;
const PIECE = /(?:\\u[0-9a-f]{4}|\\x[0-9a-f]{2}|\\.|[^\\]){1,4096}/gis;

/**
 * Calls `onString` for each string value in JSON, or in a script that holds JSON. It looks only at
 * quotes, colons and brackets, so it takes any such text and needs no recursion.
 */
export function scanStrings(
  reader: Reader,
  source: string,
  root: Place,
  onString: (value: string, place: Place) => void,
): void {
  const open: Place[] = [];
  let key: string | undefined;
  const here = (isString: boolean): Place => {
    const parent = open.at(-1) ?? root;
    return key === undefined ? parent : placeOfValue(key, parent, isString);
  };
  // In a script, a quote can also stand in a regular expression or a comment. A string never
  // spans lines, so such a mistake ends with its line.
  const token = /(?<![/\\\p{L}])["'`]|(?<=return|case)["'`]|[[\]{},]/gu;
  const colon = /\s{0,20}:/y;

  for (let match = token.exec(source); match; match = token.exec(source)) {
    const [sign] = match;
    if (`"'\``.includes(sign)) {
      const end = endOfString(source, match.index + 1, sign);
      const value = unescape(source.slice(match.index + 1, end));
      token.lastIndex = end + 1;
      colon.lastIndex = end + 1;
      const isKey = colon.test(source) && value.length < 100;
      if (isKey) key = value;
      else if (!isStructure(key ?? "")) onString(value, here(true));
      if (isKey) continue;
    } else if (sign === "[" || sign === "{") {
      countNode(reader, 0);
      // Brackets in code need not balance, so excess depth is flattened and not refused.
      if (open.length < 200) open.push(here(false));
    } else if (sign !== ",") {
      open.pop();
    }
    key = undefined;
  }
}

function endOfString(source: string, start: number, quote: string): number {
  let at = start;
  while (at < source.length && source[at] !== quote && (source[at] !== "\n" || quote === "`")) {
    at += source[at] === "\\" ? 2 : 1;
  }
  return at;
}

function unescape(literal: string): string {
  if (!literal.includes("\\")) return literal;
  const decode = (_: string, u?: string, x?: string, other?: string): string =>
    other === undefined
      ? String.fromCharCode(parseInt(u ?? x ?? "", 16))
      : (ESCAPES[other] ?? other);
  // A piece at a time, since a replacement holds all of its matches in memory at once.
  return literal.replace(PIECE, (piece) => piece.replace(ESCAPE, decode));
}
