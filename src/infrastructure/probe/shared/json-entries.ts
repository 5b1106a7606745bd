/** The entries of an API's collection or a JSON feed: the objects that have a link of their own. */
import { isObject } from "../../../base/json";
import { resolve, withoutMarkup } from "../dom";
import { type IsOwn, type Listing, leadsToComment } from "./entry";

const LINK_KEY = /^(link|url|id|uri|guid|href|permalink|(html|web|canonical|post)_?url)$/i;
const LABEL_KEY = /^(title|headline|subject|name|slug)$/i;
const BODY_KEY = /content|text|body|excerpt|summary|description/i;
/** Other people's words and posts, inside an entry. */
const ASIDE_KEY = /comment|repl(y|ies)|author|account|related|^_/i;
/** Far more than an API nests. What lies deeper is not read. */
const MOST_LEVELS = 40;

export interface JsonListing extends Listing {
  /** Whether it has a list with the post in it, and so is not the post's own document. */
  isCollection: boolean;
}

export function readJsonEntries(data: unknown, base: URL, isOwn: IsOwn): JsonListing {
  const listing: JsonListing = {
    own: [],
    rest: "",
    restSource: "",
    others: [],
    isExact: true,
    isCollection: Array.isArray(data),
  };

  /** Inside an entry that has a link and a body, nothing is an entry: its author wrote that. */
  function read(value: unknown, level: number, isListed: boolean): void {
    if (level > MOST_LEVELS) return;
    if (typeof value === "string") addToRest([value]);
    if (Array.isArray(value)) for (const inner of value) read(inner, level + 1, true);
    if (!isObject(value)) return;
    const links = linksOf(value, base);
    const link = links.find(isOwn);
    const body = stringsIn(value, level, (key) => BODY_KEY.test(key));
    if (link) {
      const text = stringsIn(value, level, () => true).map(withoutMarkup);
      listing.own.push({
        link,
        text: text.join("\n"),
        excerpt: body.map(withoutMarkup).join("\n"),
        isComment: Object.entries(value).some(
          ([key, it]) => LINK_KEY.test(key) && leadsToComment(asText(it)),
        ),
      });
      listing.isCollection ||= isListed;
    } else if (isListed && links.length > 0 && body.length > 0) {
      listing.others.push(...links.slice(0, 1));
      addToRest(stringsIn(value, level, () => true));
    } else {
      for (const inner of Object.values(value)) read(inner, level + 1, isListed);
    }
  }

  function addToRest(strings: string[]): void {
    listing.rest += `${strings.map(withoutMarkup).join("\n")}\n`;
    listing.restSource += `${strings.join("\n")}\n`;
  }

  read(data, 0, false);
  return listing;
}

function linksOf(entry: object, base: URL): URL[] {
  return Object.entries(entry)
    .filter(([key, value]) => LINK_KEY.test(key) && /^(https?:|\/)/.test(asText(value)))
    .map(([, value]) => resolve(asText(value), base))
    .filter((link) => link !== undefined);
}

function asText(value: unknown): string {
  return typeof value === "string" ? value : "";
}

/** The strings under those of the object's own keys that are wanted. */
function stringsIn(value: unknown, level: number, isWanted: (key: string) => boolean): string[] {
  if (typeof value === "string") return [value];
  if (typeof value !== "object" || value === null || level > MOST_LEVELS) return [];
  return Object.entries(value)
    .filter(
      ([key]) => isWanted(key) && ![LINK_KEY, LABEL_KEY, ASIDE_KEY].some((it) => it.test(key)),
    )
    .flatMap(([, inner]) => stringsIn(inner, level + 1, () => true));
}
