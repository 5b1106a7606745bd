/** How a URL relates to a post's own, going by its spelling alone. */
import { entryKey } from "../../../protocol/places";

/** `view` is the post in another form, such as for print. `change` compares two revisions. */
export type Variant = "same" | "page" | "view" | "revision" | "history" | "change";

const VIEW_WORD =
  /^(print(able|er)?|amp|embed|raw|source|plain|render|reader|export_\w+|txt|text|md|json|xml|pdf|comment-page-\d+)$/i;
const HISTORY_WORD = /^(history|revisions|versions|edits)$/i;
const PAGE_KEY = /^(page|paged|pg|pagenum|seite)$/i;
const REVISION_KEY = /^(rev|revision|oldid|version)$/i;
/** Their value says what is to be done with the post. */
const ACTION_KEY = /^(action|do|view|format|output|mode|type|layout|tmpl)$/i;
const NAME_KEY = /^(title|id|name|slug)$/;
/** Where a URL has several, the later of these is what it is. */
const ORDER: Variant[] = ["same", "view", "page", "history", "revision", "change"];

/** `aliases` are the URLs under which the site shows the post. */
export function variantOf(url: URL, aliases: URL[]): Variant | undefined {
  for (const alias of aliases) {
    const variant = entryKey(url) === entryKey(alias) ? "same" : variantOfAlias(url, alias);
    if (variant) return variant;
  }
  return undefined;
}

function variantOfAlias(url: URL, alias: URL): Variant | undefined {
  const own = [...alias.searchParams];
  const query = [...url.searchParams];
  const name = query.find(([key, value]) => NAME_KEY.test(key) && namesPath(value, alias));
  const isOwn = ([key, value]: [string, string]): boolean => alias.searchParams.get(key) === value;
  if (!name && query.filter(isOwn).length < own.length) return undefined;
  const inPath = name ? "same" : variantOfPath(trimmed(url), trimmed(alias));
  const inQuery = query.filter((it) => it !== name && !isOwn(it)).map(variantOfParameter);
  const all = [inPath, ...inQuery];
  if (all.includes(undefined)) return undefined;
  const variant = ORDER.findLast((it) => all.includes(it));
  // Another script that takes the same name, such as a user's page, is not the post.
  return variant === "same" && name ? undefined : variant;
}

/** A wiki shows `/wiki/Name` also as `index.php?title=Name`. */
function namesPath(value: string, alias: URL): boolean {
  const path = new URLSearchParams(`path=${trimmed(alias).replaceAll("+", "%2B")}`).get("path");
  return value !== "" && alias.search === "" && path?.endsWith(`/${value}`) === true;
}

function trimmed({ pathname }: URL): string {
  return pathname.replace(/\/$/, "").replace(/\.html?$/, "");
}

function variantOfPath(path: string, own: string): Variant | undefined {
  if (path === own) return "same";
  if (own === "") return undefined;
  if (path.endsWith(own) && VIEW_WORD.test(path.slice(1, -own.length))) return "view";
  if (!path.startsWith(own)) return undefined;
  const rest = path.slice(own.length);
  if (/^(\/|[/_.-]page[/_-]?)\d{1,3}$/.test(rest)) return "page";
  if (/^\/(revisions?|rev|versions?|history)\/\w+(\/view)?$/.test(rest)) return "revision";
  if (!/^[/.]/.test(rest)) return undefined;
  return variantOfWord(rest.slice(1));
}

function variantOfParameter([key, value]: [string, string]): Variant | undefined {
  if (key.startsWith("utm_")) return "same";
  if (key === "diff" || (ACTION_KEY.test(key) && value === "diff")) return "change";
  if (PAGE_KEY.test(key)) return /^\d+$/.test(value) ? "page" : undefined;
  if (REVISION_KEY.test(key)) return "revision";
  return variantOfWord(ACTION_KEY.test(key) ? value : key);
}

function variantOfWord(word: string): Variant | undefined {
  if (HISTORY_WORD.test(word)) return "history";
  return VIEW_WORD.test(word) ? "view" : undefined;
}
