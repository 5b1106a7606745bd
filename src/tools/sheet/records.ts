/** The entries of a JSON or JSON Lines file. */
import { ForgetbondError, invalidInput } from "../../base/errors";
import { isObject } from "../../base/json";
import { type Document, documentsIn } from "../../infrastructure/files/documents";
import { formatOf } from "../../protocol/request";
import { type Layout, fieldNamed, layoutOf } from "./columns";
import { warnOfIgnored } from "./ignored";
import type { RawEntry, RawSheet, Source } from "./source";

/** Bounds the memory, and the warnings, for a file whose every entry has other keys. */
const MOST_LAYOUTS = 1_000;
const MOST_IGNORED = 50;
const COMMENT_OR_GAP = /\s+|(?:\/\/|#|```).*|\/\*[^]*?\*\//y;

/** A table's title can start with a bracket too. */
export function startsAsJson(head: string): boolean {
  return /^(\{["}]|\[[{\]])/.test(firstMarks(head));
}

/** The first two characters that are no white space and no comment. */
function firstMarks(head: string): string {
  let marks = "";
  for (let at = 0; marks.length < 2 && at < head.length;) {
    COMMENT_OR_GAP.lastIndex = at;
    if (COMMENT_OR_GAP.test(head)) at = COMMENT_OR_GAP.lastIndex;
    else {
      marks += head.charAt(at);
      at++;
    }
  }
  return marks;
}

export function readRecords(texts: AsyncIterable<string>, source: Source): RawSheet {
  const layouts = new Map<string, Layout>();
  const ignored = new Set<string>();

  function layoutFor(keys: string[]): Layout {
    const signature = keys.join("\0");
    const known = layouts.get(signature);
    if (known) return known;
    const layout = layoutOf(keys, source.fields);
    if (layouts.size < MOST_LAYOUTS) layouts.set(signature, layout);
    ignore(layout.ignored);
    return layout;
  }

  function ignore(keys: string[]): void {
    if (ignored.size >= MOST_IGNORED) return;
    warnOfIgnored(
      source,
      keys.filter((key) => !ignored.has(key)),
    );
    for (const key of keys) ignored.add(key);
  }

  function entryOf({ data, place }: Document): RawEntry {
    if (data instanceof ForgetbondError) return { place, error: data };
    if (!isObject(data)) {
      return {
        place,
        error: invalidInput("entry-not-an-object", "The entry is not a JSON object."),
      };
    }
    const format = formatOf(data);
    if (typeof format === "string" && format.startsWith("forgetbond-")) {
      return { place, document: data };
    }
    try {
      return { place, cells: Object.values(data), columns: layoutFor(Object.keys(data)).columns };
    } catch (error) {
      if (!(error instanceof ForgetbondError)) throw error;
      return { place, error };
    }
  }

  async function* groups(): AsyncGenerator<RawEntry[]> {
    for await (const documents of documentsIn(texts, source.name, { exact: true })) {
      yield documents.flatMap((document) => unwrapped(document, ignore)).map(entryOf);
    }
  }
  return { prefersPoint: true, groups: groups() };
}

/** An API's answer has its rows in a list under one key, as in `{"items": […]}`. */
function unwrapped(document: Document, ignore: (keys: string[]) => void): Document | Document[] {
  const { data, place } = document;
  if (!isObject(data) || "url" in data || "terms" in data) return document;
  const [list, other] = Object.values(data).filter((value) => Array.isArray(value)) as unknown[][];
  const beside = Object.keys(data).filter((key) => data[key] !== list);
  // A row that has lost its URL must not vanish into its empty list of tags.
  const isRow = list?.length === 0 && beside.length > 0;
  const hasUrl = Object.keys(data).some((key) => fieldNamed(key) === "url");
  if (!list || other || isRow || hasUrl) return document;
  ignore(beside);
  return list.map((entry, index) => ({ data: entry, place: `${place}, entry ${index + 1}` }));
}
