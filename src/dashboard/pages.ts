/** What each page shows, from the index, the home's database and the node. */
import { z } from "zod";
import { atOneBlock } from "../chain/one-block";
import { type Books, readBooks, readListing } from "../chain/reads";
import { notAProvider } from "../chain/reverts";
import { type OracleRecord, listOracles } from "../history/oracles";
import {
  type BooksPoint,
  type ProviderOrder,
  type ProviderRecord,
  booksOverTime,
  listProviders,
  providerRecord,
} from "../history/providers";
import { type Moment, fellShort, timelineOf } from "../history/timeline";
import { loadItem } from "../item/lookup";
import { type ItemStatus, itemStatus } from "../item/status";
import { parseAddress } from "../protocol/addresses";
import { ForgetbondError } from "../protocol/errors";
import { groupsOf } from "../protocol/lists";
import type { ItemRecord } from "../protocol/request";
import { webUrl } from "../protocol/url";
import type { Session } from "../session/session";
import { batchedRecordsAt } from "../store/batch-items";
import type { History } from "../store/history";
import { type Bookmark, type ItemPage, countItems, pageOfItems } from "../store/item-pages";
import { findItems } from "../store/items";
import { type LastProbe, lastProbeOf } from "../store/probes";

/** What a page is made from. `now` is by the chain's clock. */
export interface Sources {
  session: Session;
  history: History;
  now: number;
}

export interface ItemEntry extends ItemStatus {
  probe?: LastProbe;
  /** A payout fell short, and the provider still owes its owner. */
  isInDebt: boolean;
}

export interface ItemsData extends Omit<ItemPage, "records"> {
  items: ItemEntry[];
  /** All of this home's, whatever the filter. */
  total: number;
}

export interface ItemData {
  item: ItemEntry;
  moments: Moment[];
  isShortened: boolean;
}

export interface ProviderData {
  address: string;
  books: Books;
  record: ProviderRecord;
  points: BooksPoint[];
  isSampled: boolean;
}

export interface Paged<Row> {
  rows: Row[];
  page: number;
  pages: number;
}

const PAGE_SIZE = 20;
export const MAX_SEARCH = 8_192;
const POINTS = { small: 40, large: 200 };
const READS_AT_ONCE = 5;

export const itemsQuery = z.object({
  q: z.string().trim().max(MAX_SEARCH).default(""),
  show: z.enum(["all", "expired", "found"]).default("all"),
  towards: z.enum(["older", "newer"]).default("older"),
  from: z
    .string()
    .regex(/^\d{1,15}\.\d{1,15}\.\d{1,15}$/)
    .transform((text) => text.split(".").map(Number) as Bookmark)
    .optional(),
});
export type ItemsQuery = z.infer<typeof itemsQuery>;

export async function readItems(sources: Sources, query: ItemsQuery): Promise<ItemsData> {
  const { db, deployment } = sources.session;
  const { q: text, show, from, towards } = query;
  const filter = {
    text,
    expiredBy: show === "expired" ? sources.now : undefined,
    wasFound: show === "found",
  };
  const named = show === "all" ? await namedBy(sources.session, text) : [];
  const { records, ...bookmarks }: ItemPage =
    named.length > 0
      ? { records: named }
      : await pageOfItems(db, deployment, { from, towards, filter, size: PAGE_SIZE });
  const items = await atOneBlock(sources.session, (session) =>
    inTurns(records, (record) => entryOf({ ...sources, session }, record)),
  );
  return { items, ...bookmarks, total: await countItems(db, deployment) };
}

export async function readItemPage(sources: Sources, id: string): Promise<ItemData> {
  const item = await entryOf(sources, await loadItem(sources.session, id));
  return { item, ...(await timelineOf(sources.history, item)) };
}

/** Whether its request has yet to be given to the provider by hand. */
export function awaitsProvider({ state, endpoint }: ItemStatus): boolean {
  return (state === "requested" || state === "signed") && !endpoint;
}

export async function readProviders(
  sources: Sources,
  { page, order }: { page: number; order: ProviderOrder },
): Promise<Paged<ProviderData>> {
  const { providers, total } = await listProviders(sources.history, { order, ...sliceOf(page) });
  const rows = await inTurns(providers, (address) => providerData(sources, address, POINTS.small));
  return paged(rows, page, total);
}

export async function readProvider(sources: Sources, address: string): Promise<ProviderData> {
  const data = await providerData(sources, parseAddress("provider", address), POINTS.large);
  if (data.books.ratio === 0) throw notAProvider(data.address);
  return data;
}

export type OracleData = OracleRecord & { isListed: boolean; endpoint?: string };

export async function readOracles(sources: Sources, page: number): Promise<Paged<OracleData>> {
  const { session, history, now } = sources;
  const { oracles, total } = await listOracles(history, { now, ...sliceOf(page) });
  const rows = await inTurns(oracles, async (record) => {
    const { encryptionKey, endpoint } = await readListing(session.contract, record.oracle);
    return { ...record, isListed: encryptionKey !== undefined, endpoint };
  });
  return paged(rows, page, total);
}

/** The items with this id, or in a provider's batches at this very URL. */
async function namedBy({ db, deployment }: Session, text: string): Promise<ItemRecord[]> {
  const url = webUrl(text)?.href;
  const byUrl = url === undefined ? [] : await batchedRecordsAt(db, url);
  const records = /^0x[0-9a-f]{1,64}$/i.test(text)
    ? await findItems(db, text.toLowerCase())
    : byUrl;
  return records.filter(
    (it) => it.chainId === deployment.chainId && it.contract === deployment.contract,
  );
}

async function entryOf({ session, history, now }: Sources, record: ItemRecord): Promise<ItemEntry> {
  const probe = await lastProbeOf(session.db, record.id);
  const status = await itemStatus(session, record, now);
  return { ...status, probe, isInDebt: status.debt > 0n && (await fellShort(history, status)) };
}

async function providerData(
  { session, history, now }: Sources,
  address: string,
  points: number,
): Promise<ProviderData> {
  return {
    address,
    books: await readBooks(session.contract, address),
    record: await providerRecord(session, history, address, now),
    ...(await booksOverTime(history, address, points)),
  };
}

function paged<Row>(rows: Row[], page: number, total: number): Paged<Row> {
  const pages = Math.ceil(total / PAGE_SIZE);
  if (page > Math.max(pages, 1)) {
    throw new ForgetbondError(
      "UNKNOWN_ID",
      `There is no page ${page}; the last is ${Math.max(pages, 1)}.`,
    );
  }
  return { rows, page, pages };
}

function sliceOf(page: number): { offset: number; limit: number } {
  return { offset: (page - 1) * PAGE_SIZE, limit: PAGE_SIZE };
}

/** A few at a time, to stay below a public node's rate limit. */
async function inTurns<From, To>(list: From[], read: (entry: From) => Promise<To>): Promise<To[]> {
  const results: To[] = [];
  for (const some of groupsOf(list, READS_AT_ONCE)) {
    results.push(...(await Promise.all(some.map(read))));
  }
  return results;
}
