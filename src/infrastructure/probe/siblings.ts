import { randomInt } from "node:crypto";

/** Long enough not to hit real content, and short enough to fit a 32-bit id. */
const LEAST_LENGTH = 9;
const EXTENSION = /\.[a-z][a-z0-9]{1,4}$/i;
const SCRIPT = /\.(php|aspx?|cgi|jsp|pl|do|cfm)$/i;
const NAMES_CONTENT =
  /(^|[_.-])id$|[a-z]I[dD]$|^(\w{0,5}id|[ptv]|q|uri|url|post|file|name|key|path|slug|title|item|img|image|src)$/;
/** These say who sent the visitor, or in what language. They never name the content. */
const PASSING = /^(utm_.*|\w*clk?id|share_?id|ref|source|lang|locale|hl)$/i;
/** These say how content is shown, unless a script has nothing else to go by. */
const INCIDENTAL = /^(page|sort|order|format|w|h|width|height|size)$/i;

/**
 * Makes up URLs like this one that name no content, nearest first. Content is the site's own
 * boilerplate if all of them deliver it. There is a second only where a site may well ignore the
 * part that the first one changes, such as the slug in /questions/123/some-title.
 */
export function siblingsOf(url: URL): URL[] {
  const segments = url.pathname.split("/");
  const last = Math.max(segments.findLastIndex(Boolean), 1);
  const name = segments[last] ?? "";
  const allKeys = [...url.searchParams.keys()].filter((key) => !PASSING.test(key));
  const keys = allKeys.filter((key) => !INCIDENTAL.test(key));

  const inPath = (indexes: number[]): URL => {
    const sibling = new URL(url);
    sibling.pathname = segments
      .map((it, index) => (indexes.includes(index) ? madeUp(it) : it))
      .join("/");
    return sibling;
  };
  const isHandler = /^[a-z_.]+$/i.test(name) && !EXTENSION.test(name);
  // A script, or the front page, can take its content's name from any parameter.
  if (allKeys.length > 0 && (SCRIPT.test(name) || name === "")) {
    const sibling = inQuery(url, keys.length > 0 ? keys : allKeys);
    return name === "" && keys.length === 0 ? [sibling, inPath([last])] : [sibling];
  }
  if (keys.length > 0 && isHandler) {
    const naming = keys.filter((key) => NAMES_CONTENT.test(key));
    return naming.length > 0 ? [inQuery(url, naming)] : [inQuery(url, keys), inPath([last])];
  }

  // Anything else under an id, such as a file or a post of user 42, is named by its last part.
  const isSlug = /^(?!\d+$)[^.]+(\.html?)?$/.test(name) && isId(segments, last - 1);
  return isSlug ? [inPath([last]), inPath([last - 1, last])] : [inPath([last])];
}

/** The parts of a URL that a page may echo. */
export function wordsOfUrl(url: URL): string[] {
  const segments = url.pathname
    .split("/")
    .map((segment) => new URLSearchParams(`s=${segment}`).get("s") ?? "");
  return [...segments, ...[...url.searchParams].flat()].filter(Boolean);
}

function inQuery(url: URL, keys: string[]): URL {
  const sibling = new URL(url);
  for (const key of keys) sibling.searchParams.set(key, madeUp(url.searchParams.get(key) ?? ""));
  return sibling;
}

/** A number or a code, but no date, version or size. */
function isId(segments: string[], index: number): boolean {
  const segment = segments[index] ?? "";
  const around = segments.slice(Math.max(index - 2, 0), index + 2).join("/");
  if (
    /^\d+x\d+$/.test(segment) ||
    (segment.length <= 4 && /(^|\/)(19|20)\d\d\/[01]\d(\/|$)/.test(around))
  ) {
    return false;
  }
  return /^\d+$/.test(segment) || (/^[\w-]{5,}$/.test(segment) && /\d.*\d|\d[a-z]/i.test(segment));
}

/** A random name of the same shape, so that it reaches the same route and marks no probe. */
function madeUp(part: string): string {
  const extension = EXTENSION.exec(part)?.[0] ?? "";
  const stem = part.slice(0, part.length - extension.length).replace(/%[0-9a-f]{2}/gi, "x");
  const isHex = /^[0-9a-f-]{8,}$/.test(stem);
  const pick = (alphabet: string): string => alphabet.charAt(randomInt(alphabet.length));
  const padded = stem.padEnd(LEAST_LENGTH, /\d$/.test(stem) ? "0" : "x");
  const scrambled = padded.replace(/[a-z0-9]/gi, (character) => {
    if (/\d/.test(character)) return pick("123456789");
    const letter = pick(isHex ? "abcdef" : "abcdefghijklmnopqrstuvwxyz");
    return character < "a" ? letter.toUpperCase() : letter;
  });
  // A name of punctuation alone has nothing to scramble.
  return scrambled === stem ? madeUp(`x${part}`) : scrambled + extension;
}
