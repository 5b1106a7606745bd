/** Reads any shared place as entries. */
import { parseTree } from "../dom";
import type { Answer } from "../fetch/answer";
import { decodeText } from "../text/decode";
import { readDocument } from "../text/read";
import type { IsOwn, Listing } from "./entry";
import { isFeed, readFeed } from "./feed-entries";
import { readHtmlEntries } from "./html-entries";
import { readJsonEntries } from "./json-entries";

/** Undefined for an answer that has no entries. Throws `NoAnswer` for one that breaks a limit. */
export function readListing(answer: Answer, isOwn: IsOwn): Listing | undefined {
  const bytes = answer.bytes();
  const type = answer.headers["content-type"];
  const format = bytes && readDocument(bytes, type)?.format;
  if (!format || format === "plain") return undefined;
  const source = decodeText(bytes, type);
  if (format === "json") return readJsonEntries(parseOrNothing(source), answer.url, isOwn);
  if (isFeed(source)) return readFeed(parseTree(source, answer.url, { isXml: true }), isOwn);
  return readHtmlEntries(parseTree(source, answer.url), isOwn);
}

export function parseOrNothing(source: string): unknown {
  try {
    return JSON.parse(source);
  } catch {
    return undefined;
  }
}
