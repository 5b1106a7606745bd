/** Adds a backup's items, requests and records to a database. It removes and replaces nothing. */
import { type Insertable, sql } from "kysely";
import type { Publication } from "../../features/degrade/publication";
import { finishPublications, markRevoked } from "../../features/degrade/publication-table";
import type { Database, Tables } from "../../infrastructure/database/schema";
import { copyRowsOf } from "../../infrastructure/database/tables/batch-draft";
import { saveCopies } from "../../infrastructure/database/tables/copies";
import { addJobs } from "../../infrastructure/jobs/job-table";
import { agreementSchema } from "../../protocol/agreement";
import { receiptSchema } from "../../protocol/batch";
import { formatReceipt, formatRequest, readTrusted } from "../../protocol/request";
import { hasCondition } from "../../protocol/terms";
import type { EntryOf } from "./entries";

export const ROWS_AT_ONCE = 500;

export interface MergedItems {
  added: number;
  /** Receipts and signed requests that were not taken, and may be better than those here, as files. */
  conflicts: string[];
}

/** Takes up to `ROWS_AT_ONCE`. An item that is there gains a signature or a receipt that it lacks. */
export async function mergeItems(db: Database, entries: EntryOf<"item">[]): Promise<MergedItems> {
  if (entries.length === 0) return { added: 0, conflicts: [] };
  const batches = entries.map(({ batch }) => batch).filter((batch) => batch !== null);
  const numbers = await numbersOf(db, [...new Set(batches)]);
  const rows = new Map<string, Insertable<Tables["items"]>>();
  for (const { request, agreement, receipt, endpoint, ...entry } of entries) {
    const { chainId, contract, id, terms, opening } = readTrusted(request);
    await saveCopies(db, copyRowsOf({ id, opening }));
    rows.set(id, {
      chain_id: chainId,
      contract,
      id,
      url: opening.url,
      expiry: terms.expiry,
      request,
      agreement,
      receipt,
      endpoint,
      release_from: hasCondition(terms) ? 0 : terms.expiry,
      batch: numbers.get(entry.batch) ?? null,
      has_left: entry.hasLeft ? 1 : null,
      was_refused: entry.wasRefused ? 1 : null,
    });
  }

  const query = db.selectFrom("items").select(["id", "agreement", "receipt"]);
  const known = await query.where("id", "in", [...rows.keys()]).execute();
  await db
    .insertInto("items")
    .values([...rows.values()])
    .onConflict((conflict) =>
      conflict.column("id").doUpdateSet({
        agreement: sql`coalesce(items.agreement, excluded.agreement)`,
        receipt: sql`coalesce(items.receipt, excluded.receipt)`,
        batch: sql`coalesce(items.batch, excluded.batch)`,
        // It says that the item left that batch, and nothing of another.
        has_left: sql`case when coalesce(items.batch, excluded.batch) = excluded.batch
          then coalesce(items.has_left, excluded.has_left) else items.has_left end`,
      }),
    )
    .execute();
  const conflicts = known.flatMap((own) => conflictsOf(own, rows.get(own.id)));
  return { added: rows.size - known.length, conflicts };
}

/** Of two receipts, only the chain knows which is the earlier, and the later one can be void. */
function conflictsOf(
  own: Pick<Tables["items"], "agreement" | "receipt">,
  other: Insertable<Tables["items"]> | undefined,
): string[] {
  const files: string[] = [];
  if (own.receipt && other?.receipt && own.receipt !== other.receipt) {
    const receipt = receiptSchema.parse(JSON.parse(other.receipt));
    files.push(formatReceipt({ ...readTrusted(other.request), receipt }));
  }
  if (own.agreement && other?.agreement && own.agreement !== other.agreement) {
    const held = agreementSchema.parse(JSON.parse(own.agreement));
    const agreement = agreementSchema.parse(JSON.parse(other.agreement));
    if (agreement.deadline > held.deadline) {
      files.push(formatRequest({ ...readTrusted(other.request), agreement }));
    }
  }
  return files;
}

/** Takes up to `ROWS_AT_ONCE`. What this home expects of an item stands. */
export async function mergeExpectations(
  db: Database,
  entries: EntryOf<"expectation">[],
): Promise<void> {
  if (entries.length === 0) return;
  const rows = entries.map(({ item, shown, minimum }) => ({ item, shown, minimum }));
  await db
    .insertInto("expectations")
    .values(rows)
    .onConflict((conflict) => conflict.doNothing())
    .execute();
}

/** Call it in a transaction. `batch` is the number of the batch that they are in. */
export async function mergeRequests(
  db: Database,
  entries: EntryOf<"request">[],
  batch: number | null,
): Promise<number> {
  let added = 0;
  for (const { queue, ticket, receivedAt, ...request } of entries) {
    const { state, entry, signer, deadline, item, refusal } = request;
    const row = { state, entry, signer, deadline, item, refusal, batch, received_at: receivedAt };
    const { numInsertedOrUpdatedRows: changed } = await db
      .insertInto("requests")
      .values({ queue, ticket, ...row })
      .onConflict((conflict) => {
        if (batch === null) return conflict.doNothing();
        // One that still waits here has been promised since, and must not be promised again.
        return conflict
          .columns(["queue", "ticket"])
          .doUpdateSet(row)
          .where("requests.state", "in", ["checking", "checked", "waiting"]);
      })
      .executeTakeFirst();
    if (changed !== 1n) continue;
    added++;
    // The one job that an agent does not make for itself from what it finds.
    if (state === "checking") await addJobs(db, queue, [{ kind: "request", key: ticket }]);
  }
  return added;
}

/** Takes up to `ROWS_AT_ONCE`, and returns how many were new. One that is there never goes back to an earlier stage. */
export async function mergePublications(
  db: Database,
  entries: EntryOf<"publication">[],
): Promise<number> {
  if (entries.length === 0) return 0;
  const records = entries.map((entry) => ({
    ...entry,
    ...(JSON.parse(entry.document) as Publication),
  }));
  const rows = records.map(({ chainId, contract, document, id, isFinished }) => ({
    chain_id: chainId,
    contract,
    document,
    id,
    state: isFinished ? ("published" as const) : ("unfinished" as const),
  }));
  const insert = db.insertInto("publications").values(rows);
  const result = await insert.onConflict((conflict) => conflict.doNothing()).executeTakeFirst();
  await finishPublications(
    db,
    records.filter(({ isFinished }) => isFinished),
  );
  const revoked = records.map(({ id, states }) => ({
    id,
    states: states.filter((it) => it.revoked),
  }));
  await markRevoked(
    db,
    revoked.filter(({ states }) => states.length > 0),
  );
  return Number(result.numInsertedOrUpdatedRows);
}

async function numbersOf(db: Database, ids: string[]): Promise<Map<string | null, number>> {
  if (ids.length === 0) return new Map();
  const query = db.selectFrom("batches").select(["id", "number"]).where("id", "in", ids);
  const rows = await query.where("state", "!=", "partial").execute();
  return new Map(rows.map(({ id, number }) => [id, number]));
}
