/** What a provider's API has acknowledged, from its arrival until its promise has ended. */
import type { Selectable, Updateable } from "kysely";
import { groupsOf } from "../../../base/lists";
import { compareText } from "../../../base/text";
import { grouped } from "../engine/grouped";
import type { Database, Tables } from "../schema";

export type StoredRequest = Selectable<Tables["requests"]>;
export type RequestState = StoredRequest["state"];
export type NewRequest = Pick<StoredRequest, "ticket" | "entry" | "signer" | "deadline">;
type Changes = Omit<Updateable<Tables["requests"]>, "queue" | "ticket">;

const ROWS_AT_ONCE = 500;

/** Returns the tickets of those that are new. One that was refused starts again, since the cause may have passed. */
export async function saveRequests(
  db: Database,
  queue: string,
  requests: NewRequest[],
): Promise<string[]> {
  const fresh = {
    state: "checking" as const,
    received_at: Date.now(),
    item: null,
    batch: null,
    refusal: null,
  };
  // PostgreSQL takes no row twice in a statement, and deadlocks on rows that are locked out of order.
  const distinct = new Map(requests.map((request) => [request.ticket, request]));
  const sorted = [...distinct.values()].sort((a, b) => compareText(a.ticket, b.ticket));
  const tickets: string[] = [];
  for (const some of groupsOf(sorted, ROWS_AT_ONCE)) {
    const saved = await db
      .insertInto("requests")
      .values(some.map((request) => ({ queue, ...request, ...fresh })))
      .onConflict((conflict) =>
        conflict
          .columns(["queue", "ticket"])
          .doUpdateSet((it) => ({
            ...fresh,
            entry: it.ref("excluded.entry"),
            signer: it.ref("excluded.signer"),
            deadline: it.ref("excluded.deadline"),
          }))
          .where("requests.state", "=", "refused"),
      )
      .returning("ticket")
      .execute();
    tickets.push(...saved.map(({ ticket }) => ticket));
  }
  return tickets;
}

/** Saves requests that need no check, each under its item's id. One that is there stays as it is. */
export async function saveChecked(
  db: Database,
  { queue, signer }: { queue: string; signer: string },
  items: { id: string; request: string }[],
): Promise<void> {
  const shared = { queue, signer, state: "checked" as const, received_at: Date.now() };
  await db
    .insertInto("requests")
    .values(items.map(({ id, request }) => ({ ...shared, ticket: id, item: id, entry: request })))
    .onConflict((conflict) => conflict.doNothing())
    .execute();
}

/** What has become of those of the requests that this owner signed. */
export async function outcomesOf(
  db: Database,
  { queue, signer }: { queue: string; signer: string },
  tickets: string[],
): Promise<Pick<StoredRequest, "ticket" | "state" | "batch" | "refusal">[]> {
  // With the signer in the query, SQLite would walk through all of its requests.
  const rows = await db
    .selectFrom("requests")
    .select(["ticket", "state", "batch", "refusal", "signer"])
    .where("queue", "=", queue)
    .where("ticket", "in", tickets)
    .execute();
  return rows.filter((row) => row.signer === signer);
}

/** By their tickets. */
export async function findRequests(
  db: Database,
  queue: string,
  tickets: string[],
): Promise<Map<string, StoredRequest>> {
  const requests = await db
    .selectFrom("requests")
    .selectAll()
    .where("queue", "=", queue)
    .where("ticket", "in", tickets)
    .execute();
  return new Map(requests.map((request) => [request.ticket, request]));
}

/** Returns a function that finds a request by its ticket. Calls that come together share a query. */
export function createRequestFinder(
  db: Database,
  queue: string,
  gapMs = 0,
): (ticket: string) => Promise<StoredRequest | undefined> {
  const findAll = grouped((tickets: string[]) => findRequests(db, queue, tickets), gapMs);
  return async (ticket) => (await findAll(ticket)).get(ticket);
}

export async function updateRequests(
  db: Database,
  queue: string,
  tickets: string[],
  changes: Changes,
): Promise<void> {
  for (const some of groupsOf(tickets, ROWS_AT_ONCE)) {
    await db
      .updateTable("requests")
      .set(changes)
      .where("queue", "=", queue)
      .where("ticket", "in", some)
      .execute();
  }
}

/** Oldest first. */
export function requestsThatAre(
  db: Database,
  queue: string,
  state: RequestState,
  limit: number,
  receivedBy = Number.MAX_SAFE_INTEGER,
): Promise<StoredRequest[]> {
  const query = db
    .selectFrom("requests")
    .selectAll()
    .where((where) => where.and({ queue, state }))
    .where("received_at", "<=", receivedBy);
  return query.orderBy("received_at").limit(limit).execute();
}

export function requestsIn(db: Database, batch: number): Promise<StoredRequest[]> {
  return db.selectFrom("requests").selectAll().where("batch", "=", batch).execute();
}

/** How many have no answer yet. */
export async function countPending(db: Database, queue: string): Promise<number> {
  const { count } = await db
    .selectFrom("requests")
    .select(({ fn }) => fn.countAll<number>().as("count"))
    .where("queue", "=", queue)
    .where("state", "in", ["checking", "checked", "waiting", "sending"])
    .executeTakeFirstOrThrow();
  return count;
}

/** The requests that are queued ahead of a new one. */
export interface Queued {
  /** Without those that have been tried, and wait for their content to appear. */
  unchecked: number;
  /** How many of those are uploads. */
  uploads: number;
  /** These wait for a batch. */
  checked: number;
}

export async function countQueued(db: Database, queue: string): Promise<Queued> {
  const inState = db
    .selectFrom("requests")
    .select(({ fn }) => fn.countAll<number>().as("count"))
    .where("queue", "=", queue);
  const unchecked = await inState
    .select(({ fn }) => fn.count<number>("signer").as("signed"))
    .where("state", "=", "checking")
    .where("refusal", "is", null)
    .executeTakeFirstOrThrow();
  const checked = await inState.where("state", "=", "checked").executeTakeFirstOrThrow();
  return {
    unchecked: unchecked.count,
    uploads: unchecked.count - unchecked.signed,
    checked: checked.count,
  };
}

/** Dates to `now` the requests that arrived while the machine's clock was ahead. */
export async function correctArrivals(db: Database, queue: string, now: number): Promise<void> {
  await db
    .updateTable("requests")
    .set({ received_at: now })
    .where("queue", "=", queue)
    .where("state", "in", ["checking", "checked", "waiting", "refused"])
    .where("received_at", ">", now)
    .execute();
}

/** How many that this owner has signed are pending, or in a batch that is still open. */
export async function countOpenBy(db: Database, queue: string, signer: string): Promise<number> {
  const { count } = await db
    .selectFrom("requests")
    .select(({ fn }) => fn.countAll<number>().as("count"))
    .where((where) => where.and({ signer, queue }))
    .where("state", "!=", "refused")
    .executeTakeFirstOrThrow();
  return count;
}

export async function forgetRequestsIn(db: Database, batch: number): Promise<void> {
  await db.deleteFrom("requests").where("batch", "=", batch).execute();
}

export async function forgetRefusals(
  db: Database,
  queue: string,
  receivedBefore: number,
): Promise<void> {
  await db
    .deleteFrom("requests")
    .where((where) => where.and({ queue, state: "refused" }))
    .where("received_at", "<", receivedBefore)
    .execute();
}
