/** Where each consent stands now. The register says how it got there. */
import type { SelectQueryBuilder, Selectable } from "kysely";
import { toJson } from "../../../../base/json";
import { type Consent, type DataUse, OPEN_STATES, isOpen } from "../../formats/consent";
import type { ConsentFile, ConsentTables } from "./file";

/** Whose consents a query may see. There is no query without one. */
export type Viewer = { service: string } | { owner: string };

export interface Selection {
  /** An id, or the start of one. */
  id?: string;
  pseudonym?: string;
  /** Only those that stand, or still can. */
  open?: boolean;
  /** The `next` of the page before. */
  before?: number;
}

export interface ConsentPage {
  /** The newest first. */
  consents: Consent[];
  next?: number;
}

export type Changes = Partial<
  Pick<Consent, "state" | "until" | "precision" | "payee" | "payment" | "basis" | "reason">
>;

type Row = Selectable<ConsentTables["consents"]>;
type Terms = Pick<Consent, "salt" | "recipients" | "retention"> & { price: string };

const PAGE = 200;

export async function insertConsent(
  file: ConsentFile,
  consent: Consent,
  event: string,
): Promise<void> {
  const { id, service, pseudonym, purpose, data, state, until } = consent;
  const { salt, recipients, retention, price } = consent;
  const terms = toJson({ salt, recipients, retention, price });
  const row = { id, service, pseudonym, purpose, data, state, until, terms, event };
  await file
    .insertInto("consents")
    .values({ ...row, asked_at: consent.askedAt })
    .execute();
}

export async function updateConsent(
  file: ConsentFile,
  consent: Consent,
  changes: Changes,
): Promise<Consent> {
  // What is given as undefined is cleared.
  const columns = Object.entries<unknown>(changes).map(([name, value]) => [name, value ?? null]);
  const row = Object.fromEntries(columns) as Partial<Row>;
  await file.updateTable("consents").set(row).where("id", "=", consent.id).execute();
  return { ...consent, ...changes };
}

/** The one that was the latest for this use at that time. Only the latest can be open. */
export async function latestConsent(
  file: ConsentFile,
  { service, pseudonym, purpose, data }: DataUse & { service: string },
  { now, askedBy }: { now: number; askedBy?: number },
): Promise<Consent | undefined> {
  let query = file
    .selectFrom("consents")
    .selectAll()
    .where((where) => where.and({ pseudonym, purpose, data, service }));
  if (askedBy !== undefined) query = query.where("asked_at", "<=", askedBy);
  const row = await query.orderBy("number", "desc").limit(1).executeTakeFirst();
  return row && consentOf(row, now);
}

export async function selectConsents(
  file: ConsentFile,
  viewer: Viewer,
  { id, pseudonym, open, before }: Selection,
  now: number,
): Promise<ConsentPage> {
  let query = visibleTo(file, viewer);
  // Every hexadecimal digit sorts before a "g".
  if (id !== undefined) query = query.where("id", ">=", id).where("id", "<", `${id}g`);
  if (pseudonym !== undefined) query = query.where("pseudonym", "=", pseudonym);
  if (before !== undefined) query = query.where("number", "<", before);
  if (open) {
    query = query.where("state", "in", OPEN_STATES).where("until", ">", now);
  }
  const rows = await query.selectAll().orderBy("number", "desc").limit(PAGE).execute();
  return { consents: rows.map((row) => consentOf(row, now)), next: rows[PAGE - 1]?.number };
}

/** For the server's own jobs, which act for nobody. */
export async function consentBy(
  file: ConsentFile,
  [column, value]: ["id" | "event" | "payment", string],
  now: number,
): Promise<Consent | undefined> {
  const query = file.selectFrom("consents").selectAll().where(column, "=", value);
  const row = await query.executeTakeFirst();
  return row && consentOf(row, now);
}

export async function countAskedSince(
  file: ConsentFile,
  pseudonym: string,
  since: number,
): Promise<number> {
  const { count } = await file
    .selectFrom("consents")
    .select(({ fn }) => fn.countAll<number>().as("count"))
    .where("pseudonym", "=", pseudonym)
    .where("asked_at", ">=", since)
    .executeTakeFirstOrThrow();
  return count;
}

function visibleTo(
  file: ConsentFile,
  viewer: Viewer,
): SelectQueryBuilder<ConsentTables, "consents", object> {
  const all = file.selectFrom("consents");
  if ("service" in viewer) return all.where("service", "=", viewer.service);
  const own = file.selectFrom("links").select("pseudonym").where("owner", "=", viewer.owner);
  return all.where("pseudonym", "in", own);
}

function consentOf(row: Row, now: number): Consent {
  const { id, service, pseudonym, purpose, data, until } = row;
  const { price, ...terms } = JSON.parse(row.terms) as Terms;
  return {
    id,
    service,
    pseudonym,
    purpose,
    data,
    ...terms,
    price: BigInt(price),
    state: isOpen(row) && until <= now ? "expired" : row.state,
    askedAt: row.asked_at,
    until,
    precision: row.precision ?? undefined,
    payee: row.payee ?? undefined,
    payment: row.payment ?? undefined,
    basis: row.basis ?? undefined,
    reason: row.reason ?? undefined,
  };
}
