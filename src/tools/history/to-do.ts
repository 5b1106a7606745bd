/** Finds the items that need their owner, without asking the node about all the others. */
import { sql } from "kysely";
import { groupBy, groupsOf } from "../../base/lists";
import { type ItemStatus, statusesOf } from "../../core/item/status";
import type { Session } from "../../core/session/session";
import { readRules } from "../../infrastructure/chain/rules";
import type { Search } from "../../infrastructure/database/search-query";
import { type Bookmark, pageOfItems } from "../../infrastructure/database/tables/item-pages";
import { sitesOf } from "../../infrastructure/database/tables/sites";
import type { ItemRecord } from "../../protocol/request";
import { hasCondition, scheduleOf } from "../../protocol/terms";
import { type History, IS_VIOLATION } from "./tables";

export interface ToDoRequest {
  now: number;
  size: number;
  /** Goes on with the items that are older than this. */
  from?: Bookmark;
  search?: Search;
  /** This home's key. The items that it has promised as a provider are left out. */
  account?: string;
  /** Statuses that have just been read, and need not be read again. */
  known?: ItemStatus[];
  /** Ends the search early, with what it has found. */
  signal?: AbortSignal;
}

export interface ToDo {
  /** Newest first. */
  items: ItemStatus[];
  /** From where to go on, unless all items have been gone through. */
  older?: Bookmark;
}

interface Candidate {
  record: ItemRecord;
  mark?: Bookmark;
}

const CANDIDATES_AT_ONCE = 50;
const STATUSES_AT_ONCE = 10;

export async function findToDo(
  session: Session,
  history: History,
  request: ToDoRequest,
): Promise<ToDo> {
  const { now, size, search, signal } = request;
  const { filingPeriod } = await readRules(session.contract);
  const unfinished = new Set(await unfinishedItems(history));
  const found = filingPeriod > 0 ? await itemsEverFound(session) : [];
  const openBusiness = { now, ids: [...unfinished, ...found] };
  const filter = { search, openBusiness };
  const known = new Map(request.known?.map((status) => [status.id, status]));
  const items: ItemStatus[] = [];
  let { from } = request;
  do {
    const asked = { from, towards: "older", size: CANDIDATES_AT_ONCE, filter } as const;
    const page = await pageOfItems(session.db, session.deployment, asked);
    const idle = await idleAmong(history, page.records, { now, filingPeriod });
    const ownAddresses = await ownProviders(session, page.records, request.account);
    const candidates = page.records
      .map((record, index): Candidate => ({ record, mark: page.marks[index] }))
      .filter(({ record }) => !ownAddresses.has(record.terms.provider))
      .filter(({ record }) => unfinished.has(record.id) || !idle.has(record.id));

    for (const some of groupsOf(candidates, STATUSES_AT_ONCE)) {
      const unread = some.map(({ record }) => record).filter(({ id }) => !known.has(id));
      const read = await statusesOf(session, unread, now);
      for (const { record, mark } of some) {
        const status = known.get(record.id) ?? read.find(({ id }) => id === record.id);
        if (status?.needsAction && items.length === size) return { items, older: from };
        if (status?.needsAction) items.push(status);
        from = mark;
      }
      const isLast = some.at(-1) === candidates.at(-1);
      if (signal?.aborted && !isLast) return { items, older: from };
    }
    from = page.older;
  } while (from && !signal?.aborted);
  return { items, older: from };
}

/** Those with a check that has proven nothing, a payout to come after one, a debt, or perhaps a credit. */
async function unfinishedItems(history: History): Promise<string[]> {
  const { rows } = await sql<{ item: string }>`
    select item from checks where coalesce(is_proven, 0) = 0
    union select item from steps cross join items on id = item where ${IS_VIOLATION}
      and (payouts < max_payouts or owner in (select account from rejections))
    union select item from checks where requester in (select account from rejections)
    union select item from debts as own where item is not null and '0' <> (
      select total from debts where provider = own.provider and creditor = own.creditor
      order by number desc limit 1)`.execute(history);
  return rows.map(({ item }) => item);
}

/** Reports on them may still be filed after their windows have closed. */
async function itemsEverFound({ db }: Session): Promise<string[]> {
  const rows = await db
    .selectFrom("looks")
    .select("item")
    .where("found_at", "is not", null)
    .union(db.selectFrom("places").select("item").where("found_at", "is not", null))
    .execute();
  return rows.map(({ item }) => item);
}

/** Those of which the events alone show that they have ended, or are promised and not yet due. */
async function idleAmong(
  history: History,
  records: ItemRecord[],
  { now, filingPeriod }: { now: number; filingPeriod: number },
): Promise<Set<string>> {
  const ids = records.map(({ id }) => id);
  const rows = await history
    .selectFrom("steps")
    .select(["item", "kind", "actor", "payouts"])
    .where("item", "in", ids)
    .where("kind", "in", ["activated", "removed", "violated"])
    .execute();
  const stepsByItem = groupBy(rows, ({ item }) => item);
  const idle = records.filter(({ id, terms, receipt }) => {
    const steps = stepsByItem.get(id) ?? [];
    const isCancelled = steps.some(
      ({ kind, actor }) => kind === "removed" && actor === terms.owner,
    );
    const isPaidOut = steps.some(({ payouts }) => payouts === terms.maxPayouts);
    const isPromised = receipt !== undefined || steps.some(({ kind }) => kind === "activated");
    const { dueAt, closesAt } = scheduleOf(terms);
    const isEarly = !hasCondition(terms) && now < dueAt;
    const isOver = now >= closesAt + filingPeriod;
    return isCancelled || isPaidOut || isOver || (isPromised && isEarly);
  });
  return new Set(idle.map(({ id }) => id));
}

/** The providers for which this home acts. The agent reports what must be done for them. */
async function ownProviders(
  { db }: Session,
  records: ItemRecord[],
  account: string | undefined,
): Promise<Set<string>> {
  const own = new Set<string>();
  for (const provider of new Set(records.map(({ terms }) => terms.provider))) {
    const isOwn = account ? provider === account : (await sitesOf(db, provider)).origins.length > 0;
    if (isOwn) own.add(provider);
  }
  return own;
}
