/** What the pages about providers and oracles show, from the index and the node. */
import { ForgetbondError } from "../../base/errors";
import { type ProviderStatus, providerStatus } from "../../core/reserve/reserve";
import type { Session } from "../../core/session/session";
import { type Debt, readDebts } from "../../infrastructure/chain/debts";
import { atOneBlock } from "../../infrastructure/chain/one-block";
import { readEach } from "../../infrastructure/chain/read-each";
import { type Books, readBooks, readListing } from "../../infrastructure/chain/reads";
import { notAProvider } from "../../infrastructure/chain/reverts";
import { readRules } from "../../infrastructure/chain/rules";
import { parseAddress } from "../../protocol/addresses";
import { type OracleRecord, listOracles } from "../../tools/history/oracles";
import {
  type BooksPoint,
  type ProviderOrder,
  type ProviderRecord,
  booksOverTime,
  listProviders,
  providerRecord,
} from "../../tools/history/providers";
import type { History } from "../../tools/history/tables";

/** What a page is made from. `now` is by the chain's clock. */
export interface Sources {
  session: Session;
  history: History;
  now: number;
  /** The address of the key, if there is one. */
  account?: string;
}

export interface ProviderData {
  address: string;
  books: Books;
  record: ProviderRecord;
  points: BooksPoint[];
  isSampled: boolean;
}

export interface ProviderPage
  extends ProviderData, Pick<ProviderStatus, "floor" | "guaranteedShare" | "reducedShare"> {
  /** Its oldest debts. There is none on a contract without a queue. */
  queue: Debt[];
}

export interface Paged<Row> {
  rows: Row[];
  page: number;
  pages: number;
}

export const PAGE_SIZE = 20;
const POINTS = { small: 40, large: 200 };

export async function readProviders(
  sources: Sources,
  { page, order }: { page: number; order: ProviderOrder },
): Promise<Paged<ProviderData>> {
  const { providers, total } = await listProviders(sources.history, { order, ...sliceOf(page) });
  const rows = await readEach(providers, (address) => providerData(sources, address, POINTS.small));
  return paged(rows, page, total);
}

export async function readProvider(sources: Sources, text: string): Promise<ProviderPage> {
  const address = parseAddress("provider", text);
  const data = await providerData(sources, address, POINTS.large);
  if (data.books.ratio === 0) throw notAProvider(address);
  // At one block, so that the queue adds up to the debt.
  return atOneBlock(sources.session, async (session) => {
    const { contract } = session;
    const books = await providerStatus(session, address);
    const hasQueue = books.debt > 0n && (await readRules(contract)).has("queue of debts");
    const queue = hasQueue ? await readDebts(contract, address, { limit: PAGE_SIZE }) : [];
    const { floor, guaranteedShare, reducedShare } = books;
    return { ...data, books, floor, guaranteedShare, reducedShare, queue };
  });
}

export type OracleData = OracleRecord & { isListed: boolean; endpoint?: string };

export async function readOracles(sources: Sources, page: number): Promise<Paged<OracleData>> {
  const { session, history, now } = sources;
  const { oracles, total } = await listOracles(history, { now, ...sliceOf(page) });
  const rows = await readEach(oracles, async (record) => {
    const { encryptionKey, endpoint } = await readListing(session.contract, record.oracle);
    return { ...record, isListed: encryptionKey !== undefined, endpoint };
  });
  return paged(rows, page, total);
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
      { reason: "no-such-page" },
    );
  }
  return { rows, page, pages };
}

function sliceOf(page: number): { offset: number; limit: number } {
  return { offset: (page - 1) * PAGE_SIZE, limit: PAGE_SIZE };
}
