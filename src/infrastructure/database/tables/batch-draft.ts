/** A batch's items, in the form in which they are stored, while the batch is being put together. */
import { promisify } from "node:util";
import { crc32, deflate, inflate } from "node:zlib";
import type { BulkItem } from "../../../protocol/bulk-hashing";
import { deletedUrls } from "../../../protocol/places";
import { readTrusted } from "../../../protocol/request";
import type { Tables } from "../schema";

export interface BatchDraft {
  /** Adds the next leaves. */
  add(items: BulkItem[]): Promise<void>;
  finish(): Promise<BatchContents>;
}

export interface BatchContents {
  /** The requests, `PAGE_ITEMS` to a page. */
  pages: Buffer[];
  /** For each leaf, the keys under which it is found. */
  keys: Record<KeyKind, number[]>;
  copies: Tables["copies"][];
}

export type KeyKind = "id" | "url";

export const PAGE_ITEMS = 100;
/** A key has at most 40 bits, so it finds a few candidates that must still be compared. */
export const KEY_DIGITS = 10;

/** Pages are packed on other threads, while this one checks the next items. */
const PAGES_IN_FLIGHT = 20;
/** Large enough for a whole page, since zlib waits for this thread between chunks. */
const CHUNK = { chunkSize: 256 * 1024 };

export function createBatchDraft(): BatchDraft {
  const pages: Promise<Buffer>[] = [];
  const keys: BatchContents["keys"] = { id: [], url: [] };
  const copies: BatchContents["copies"] = [];
  const lines: string[] = [];

  return {
    async add(items) {
      for (const item of items) {
        keys.id.push(idKey(item.id));
        keys.url.push(urlKey(item.url));
        // Most items have no places, and are not worth parsing again.
        if (item.request.includes('"places":')) {
          copies.push(...copyRowsOf(readTrusted(item.request)));
        }
        lines.push(item.request);
        if (lines.length === PAGE_ITEMS) pages.push(pack(lines.splice(0)));
      }
      await pages.at(-PAGES_IN_FLIGHT);
    },
    async finish() {
      if (lines.length > 0) pages.push(pack(lines.splice(0)));
      return { pages: await Promise.all(pages.splice(0)), keys, copies };
    },
  };
}

export function idKey(id: string): number {
  return parseInt(id.slice(2, 2 + KEY_DIGITS), 16);
}

export function urlKey(url: string): number {
  return crc32(url);
}

/** The rows by which an item is found from the URLs of its copies. */
export function copyRowsOf(item: {
  id: string;
  opening: Parameters<typeof deletedUrls>[0];
}): Tables["copies"][] {
  const [, ...copies] = deletedUrls(item.opening);
  return copies.map((url) => ({ key: urlKey(url), item: item.id }));
}

/** A page's requests, each on one line. */
export async function unpackPage(page: Buffer): Promise<string[]> {
  return (await promisify(inflate)(page, CHUNK)).toString().trimEnd().split("\n");
}

async function pack(lines: string[]): Promise<Buffer> {
  // Copying frees the unused rest of the chunk.
  return Buffer.from(await promisify(deflate)(lines.join(""), { ...CHUNK, level: 1 }));
}
