/** Parses the entries of a batch, which are requests or rows. It reads neither the chain nor a site. */
import { hash } from "node:crypto";
import { type ForgetbondError, refused } from "../../../base/errors";
import { placed } from "../../../base/row-errors";
import { duplicateKey } from "../../../core/batching/duplicates";
import type { ItemParser } from "../../../protocol/bulk-hashing";
import type { Keccak } from "../../../protocol/crypto/keccak";
import { deletedUrls } from "../../../protocol/places";
import { type ItemRecord, RECEIPT_FORMAT, formatOf } from "../../../protocol/request";
import { type Row, parseRow } from "./row";

/** One entry of a batch. `place` names it in errors, as in "Row 3". */
export type BatchEntry = { place: string } & (
  | { readRow: (now: number, keccak: Keccak) => Row }
  /** A request or a `BatchRow`, as parsed JSON. */
  | { document: unknown }
  | { error: ForgetbondError }
);

export interface Entry {
  parsed: Row | ItemRecord;
  place: string;
  owner: string;
  /** Those that it deletes, as far as they are known before anything is fetched. */
  urls: string[];
}

/** Is given what stands for a URL and its owner, and can refuse the entry by throwing. */
export type KeyCheck = (key: string) => void;

/** A bad entry gives an error that names its place. */
type EntryParser = (entry: BatchEntry, checkKey?: KeyCheck) => Entry | ForgetbondError;

export function createEntryParser(
  { keccak, parser }: { keccak: Keccak; parser: ItemParser },
  now: number,
): EntryParser {
  function contentOf(entry: BatchEntry): Row | ItemRecord {
    if ("error" in entry) throw entry.error;
    if ("readRow" in entry) return entry.readRow(now, keccak);
    const { document } = entry;
    const format = formatOf(document);
    if (format === RECEIPT_FORMAT) {
      throw refused("batch-entry-is-receipt", "This is a receipt, and no request or row.");
    }
    return format === undefined ? parseRow(document, now, keccak) : parser.request(document);
  }

  return (entry, checkKey) => {
    try {
      const parsed = contentOf(entry);
      const urls = "id" in parsed ? deletedUrls(parsed.opening) : [parsed.url];
      const owner = "id" in parsed ? parsed.terms.owner : parsed.owner;
      for (const url of urls) checkKey?.(duplicateKey(url, owner));
      return { parsed, place: entry.place, owner, urls };
    } catch (error) {
      return placed(error, entry.place);
    }
  };
}

/** Returns a function that refuses a key which it has been given before. */
export function createRepeatCheck(): KeyCheck {
  const seen = new Set<string>();
  return (key) => {
    // Millions of these are kept, and a URL can be long.
    const digest = hash("sha256", key, "base64");
    if (seen.has(digest)) {
      throw refused(
        "batch-entry-repeated",
        "An earlier entry has the same URL and owner, and each would cost a penalty.",
      );
    }
    seen.add(digest);
  };
}
