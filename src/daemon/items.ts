/** For a daemon that keeps a job for each item: finding new items, and waking a job on an event. */
import { readConditions } from "../chain/conditions";
import { WAKING_TOPICS, subjectOfLog } from "../chain/events";
import { type Terms, hasCondition } from "../protocol/terms";
import { advanceCursor, loadCursor } from "../store/cursors";
import { itemsAfter } from "../store/items";
import { type NewJob, wakeJobs } from "../store/jobs";
import type { Daemon, Events } from "./daemon";

const ROWS_AT_ONCE = 500;

export async function wakingEvents({ session, queue }: Daemon): Promise<Events> {
  const conditions = await readConditions(session.contract);
  const address = [session.deployment.contract, conditions["on-demand"], conditions.event];
  return {
    reader: queue,
    address: address.filter((it) => it !== undefined),
    topic: WAKING_TOPICS,
    onLogs: (logs, on) => wakeJobs(on, queue, [...new Set(logs.map(subjectOfLog))]),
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

/**
 * Gives a job to each item that was saved since the last call, by any process. `firstLook` says
 * when, or that it needs none. Returns whether more are waiting.
 */
export function adoptItems(
  daemon: Daemon,
  firstLook: (terms: Terms, isSigned: boolean) => number | undefined,
): Promise<boolean> {
  const { db, deployment } = daemon.session;
  return adoptRows(daemon, "items", async (after, limit) =>
    (await itemsAfter(db, deployment, after, limit)).map(({ position, id, terms, isSigned }) => {
      const at = firstLook(terms, isSigned);
      // A condition may have been met before any of its events were followed.
      const job = at === undefined ? undefined : itemJob(id, terms, hasCondition(terms) ? 0 : at);
      return { number: position, job };
    }),
  );
}

/** Follows a table whose rows are numbered in the order in which they appear. */
export async function adoptRows(
  daemon: Daemon,
  table: string,
  read: (after: number, limit: number) => Promise<{ number: number; job?: NewJob }[]>,
): Promise<boolean> {
  const { db, deployment } = daemon.session;
  const reader = `${daemon.queue} ${table}`;
  const rows = await read((await loadCursor(db, deployment, reader))?.number ?? 0, ROWS_AT_ONCE);
  const last = rows.at(-1);
  if (!last) return false;
  const jobs = rows.flatMap(({ job }) => job ?? []);
  const cursor = { number: last.number, hash: "" };
  await advanceCursor(db, deployment, { reader, cursor }, (on) => daemon.add(jobs, on));
  return rows.length === ROWS_AT_ONCE;
}
