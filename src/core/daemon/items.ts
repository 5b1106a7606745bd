/** For a daemon that keeps a job for each item: finding new items, and waking a job on an event. */
import { readConditions } from "../../infrastructure/chain/conditions";
import { WAKING_TOPICS, subjectOfLog } from "../../infrastructure/chain/events";
import type { Database } from "../../infrastructure/database/schema";
import { loadCursor, saveCursor } from "../../infrastructure/database/tables/cursors";
import { itemsAfter } from "../../infrastructure/database/tables/items";
import type { NewJob } from "../../infrastructure/jobs/job-table";
import type { Terms } from "../../protocol/terms";
import { moveCursor, readCursor } from "./cursor";
import type { Daemon, Events } from "./daemon";

/** A row of a table whose rows are numbered in the order in which they appear. */
export interface Adoptable {
  number: number;
  /** `isRepeat` if it had its jobs before, and these only replace any that ended by a wrong clock. */
  jobs(isRepeat: boolean): NewJob[];
}

export interface SavedItem {
  id: string;
  terms: Terms;
  isSigned: boolean;
}

const TABLES = ["items", "batches"] as const;
type Table = (typeof TABLES)[number];
type ReadRows = (after: number, limit: number) => Promise<Adoptable[]>;

const ROWS_AT_ONCE = 500;

export async function wakingEvents({ session, queue }: Daemon): Promise<Events> {
  const conditions = await readConditions(session.contract);
  const address = [session.deployment.contract, conditions["on-demand"], conditions.event];
  return {
    reader: queue,
    address: address.filter((it) => it !== undefined),
    topic: WAKING_TOPICS,
    onLogs: (logs) => ({ wake: [...new Set(logs.map(subjectOfLog))] }),
  };
}

/** An item's job. Its condition's data is the id of the event that it may be waiting for. */
export function itemJob(id: string, terms: Pick<Terms, "conditionData">, at: number): NewJob {
  return {
    kind: "item",
    key: id,
    at,
    tag: BigInt(terms.conditionData) ? terms.conditionData : undefined,
  };
}

/** Gives its jobs to each item that was saved since the last call. Returns whether more are waiting. */
export function adoptItems(
  daemon: Daemon,
  jobsOf: (item: SavedItem, isRepeat: boolean) => NewJob[],
): Promise<boolean> {
  const { db, deployment } = daemon.session;
  return adoptRows(daemon, "items", async (after, limit) =>
    (await itemsAfter(db, deployment, after, limit)).map((item) => ({
      number: item.position,
      jobs: (isRepeat) => jobsOf(item, isRepeat),
    })),
  );
}

/** Follows a table to which any process may add. Returns whether more rows are waiting. */
export async function adoptRows(daemon: Daemon, table: Table, read: ReadRows): Promise<boolean> {
  const hasNew = await adoptNew(daemon, table, read);
  const hasRepeats = await adoptRepeats(daemon, table, read);
  return hasNew || hasRepeats;
}

/** Makes `adoptRows` go through all the rows that it has adopted once more. */
export async function adoptAgain(daemon: Daemon, transaction: Database): Promise<void> {
  const { deployment } = daemon.session;
  for (const table of TABLES) {
    const cursor = await loadCursor(transaction, deployment, readerOf(daemon, table));
    if (cursor) await saveCursor(transaction, deployment, repeaterOf(daemon, table), cursor);
  }
}

async function adoptNew(daemon: Daemon, table: Table, read: ReadRows): Promise<boolean> {
  const reader = readerOf(daemon, table);
  const rows = await read((await readCursor(daemon, reader))?.number ?? 0, ROWS_AT_ONCE);
  const last = rows.at(-1);
  if (!last) return false;
  const add = rows.flatMap((row) => row.jobs(false));
  await moveCursor(daemon, { reader, cursor: { number: last.number, hash: "" } }, { add });
  return rows.length === ROWS_AT_ONCE;
}

/** Goes backwards, so that its cursor alone says which rows are left. */
async function adoptRepeats(daemon: Daemon, table: Table, read: ReadRows): Promise<boolean> {
  const reader = repeaterOf(daemon, table);
  const last = (await readCursor(daemon, reader))?.number ?? 0;
  if (last === 0) return false;
  const after = Math.max(last - ROWS_AT_ONCE, 0);
  const rows = (await read(after, ROWS_AT_ONCE)).filter(({ number }) => number <= last);
  const add = rows.flatMap((row) => row.jobs(true));
  await moveCursor(daemon, { reader, cursor: { number: after, hash: "" } }, { add });
  return after > 0;
}

function readerOf({ queue }: Daemon, table: Table): string {
  return `${queue} ${table}`;
}

function repeaterOf(daemon: Daemon, table: Table): string {
  return `${readerOf(daemon, table)} again`;
}
