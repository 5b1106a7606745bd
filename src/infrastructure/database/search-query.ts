/** What somebody means by the text in a search field: words of a URL, a whole URL, or an id. */
import { domainToUnicode } from "node:url";
import { webUrl } from "../../protocol/url";

export interface Search {
  /** All of these must be in the URL, once both are folded. */
  words: string[];
  /** The text as it would be stored, if it is a whole URL. */
  url?: string;
  idPrefix?: string;
}

const MOST_WORDS = 20;
/** Without `0x`, fewer digits are more likely part of a URL. */
const ID = /^(?:0x([0-9a-f]{1,64})|([0-9a-f]{4,64}))$/i;

export function parseSearch(typed: string): Search {
  const text = typed.trim();
  const url = webUrl(text)?.href;
  const [, withPrefix, bare] = ID.exec(text) ?? [];
  const digits = withPrefix ?? bare;
  const words = foldUrl(url ?? text).split(/\s+/);
  return {
    words: words.filter(Boolean).slice(0, MOST_WORDS),
    url,
    idPrefix: digits && `0x${digits.toLowerCase()}`,
  };
}

export function matchesUrl({ words }: Search, url: string): boolean {
  const folded = foldUrl(url);
  return words.every((word) => folded.includes(word));
}

/** A URL as a person reads it: `caf%C3%A9` as `café`. Bytes that are no text stay as they are. */
export function readableUrl(url: string): string {
  return decodeEscapes(url, decodeURI);
}

/** Without its encodings, its capitals and its accents. */
function foldUrl(text: string): string {
  const withHosts = text.replace(/\bxn--[a-z0-9-]+/gi, (label) => domainToUnicode(label) || label);
  const decoded = decodeEscapes(withHosts, decodeURIComponent);
  return decoded
    .toLowerCase()
    .normalize("NFD")
    .replace(/\p{Mn}/gu, "");
}

function decodeEscapes(text: string, decode: (escapes: string) => string): string {
  return text.replace(/(?:%[0-9a-f]{2})+/gi, (escapes) => {
    try {
      return decode(escapes);
    } catch {
      return escapes;
    }
  });
}
