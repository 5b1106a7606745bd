/** A home's items as CSV that is safe to open in a spreadsheet, a page at a time. */
import { stringify } from "csv-stringify/sync";
import { formatEther } from "ethers";
import { invalidInput } from "../../base/errors";
import { groupsOf } from "../../base/lists";
import type { ItemSnapshot } from "../../core/item/snapshot";
import { createSnapshotReader } from "../../core/item/snapshot-reader";
import type { Session } from "../../core/session/session";
import {
  type Bookmark,
  countItems,
  pageOfItems,
} from "../../infrastructure/database/tables/item-pages";
import type { ItemRecord } from "../../protocol/request";
import { writeLength } from "./durations";

export interface ListingOptions {
  /** Default: all. */
  limit?: number;
  onProgress?: (stage: "listing", done: number, total: number) => void;
}

const PAGE_SIZE = 200;
const READS_AT_ONCE = 8;

/**
 * A spreadsheet that splits at semicolons honours quotation marks only at the start of a line, and
 * would find a formula in `/a;=1+1`. So the URL comes first, and no other cell has a semicolon.
 */
const COLUMNS: Record<string, (record: ItemRecord, snapshot: ItemSnapshot) => string | number> = {
  url: ({ opening }) => opening.url,
  id: ({ id }) => id,
  state: (_, { stage }) => stage,
  expires: ({ terms }) => isoTime(terms.expiry),
  penalty: ({ terms }) => formatEther(terms.penalty).replace(/\.0$/, ""),
  owner: ({ terms }) => terms.owner,
  provider: ({ terms }) => terms.provider,
  committee: ({ terms }) => terms.committee,
  grace: ({ terms }) => writeLength(terms.grace),
  claim_window: ({ terms }) => writeLength(terms.claimWindow),
  max_payouts: ({ terms }) => terms.maxPayouts,
  repeat_interval: ({ terms }) => writeLength(terms.repeatInterval),
  payouts: (_, { item }) => item.payouts,
  closes_at: (_, { item }) => isoTime(item.closesAt),
  condition: (_, { condition }) => condition?.kind ?? "",
  prefix: ({ opening }) => opening.prefix?.replaceAll(";", "%3B") ?? "",
};

/** Newest first. No salt is in it. */
export async function* csvOfItems(
  session: Session,
  { limit = Infinity, onProgress }: ListingOptions = {},
): AsyncGenerator<string> {
  if (limit < 1) {
    throw invalidInput("invalid-limit", "The limit must be a whole number from 1 up.", { min: 1 });
  }
  const { db, deployment, node } = session;
  const total = Math.min(await countItems(db, deployment), limit);
  const snapshotOf = createSnapshotReader(session, await node.now());
  const rowOf = async (record: ItemRecord): Promise<(string | number)[]> => {
    const snapshot = await snapshotOf(record);
    return Object.values(COLUMNS).map((cellOf) => cellOf(record, snapshot));
  };

  yield toCsv([Object.keys(COLUMNS)]);
  let done = 0;
  let from: Bookmark | undefined;
  do {
    const size = Math.min(PAGE_SIZE, limit - done);
    const page = await pageOfItems(db, deployment, { from, towards: "older", size, filter: {} });
    for (const some of groupsOf(page.records, READS_AT_ONCE)) {
      yield toCsv(await Promise.all(some.map(rowOf)));
      done += some.length;
      onProgress?.("listing", done, total);
    }
    from = page.older;
  } while (from && done < limit);
}

/** A cell that starts as a formula does gets an apostrophe. */
export function toCsv(rows: (string | number)[][]): string {
  return stringify(rows, { escape_formulas: true, quoted_match: /[;\t\r\n]/ });
}

function isoTime(unixSeconds: number): string {
  return new Date(unixSeconds * 1000).toISOString().replace(".000Z", "Z");
}
