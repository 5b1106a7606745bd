/** The records that an owner has published in states. */
import type { Generated, SelectQueryBuilder } from "kysely";
import { groupsOf } from "../../base/lists";
import { isShared } from "../../infrastructure/database/engine/backend";
import type { Database, Tables } from "../../infrastructure/database/schema";
import type { Deployment } from "../../protocol/deployment";
import { type Publication, columnName } from "./publication";

declare module "../../infrastructure/database/schema" {
  interface Tables {
    /** The records that this home has published in states. `document` is a `Publication` as JSON. */
    publications: InDeployment & {
      position: Generated<number>;
      id: string;
      document: string;
      state: "unfinished" | "published";
      /** Until a run has published all of its input: that run's mark, and this record's place in it. */
      source: string | null;
      place: number | null;
    };
  }
}

export interface StoredPublication extends Publication {
  isFinished: boolean;
  /** Its place in the input of a run that has not ended. */
  place?: number;
}

type Named = Pick<Publication, "id">;
type Query = SelectQueryBuilder<Tables, "publications", object>;

const ROWS_AT_ONCE = 500;

/** Notes records before any of their shares leaves, so that whatever leaves can be erased. */
export async function beginPublications(
  db: Database,
  { chainId, contract, source }: Deployment & { source: string },
  entries: { publication: Publication; place: number }[],
): Promise<void> {
  const shared = { chain_id: chainId, contract, source, state: "unfinished" as const };
  await db.transaction().execute(async (on) => {
    for (const some of groupsOf(entries, ROWS_AT_ONCE)) {
      const rows = some.map(({ publication, place }) => {
        return { ...shared, place, id: publication.id, document: JSON.stringify(publication) };
      });
      await on.insertInto("publications").values(rows).execute();
    }
  });
}

export async function finishPublications(db: Database, records: Named[]): Promise<void> {
  await inTransaction(db, async (on) => {
    const update = on.updateTable("publications").set({ state: "published" });
    for (const some of idsOf(records)) await update.where("id", "in", some).execute();
  });
}

/** Finishes all of them, or none if one has been revoked or forgotten since it was begun. */
export function finishIfUntouched(db: Database, records: Named[]): Promise<boolean> {
  return db.transaction().execute(async (on) => {
    for (const some of idsOf(records)) {
      const query = on.selectFrom("publications").select("id").where("id", "in", some);
      const whole = query.where("document", "not like", '%"revoked":true%');
      const rows = await (isShared(db) ? whole.forUpdate() : whole).execute();
      if (rows.length < some.length) return false;
    }
    await finishPublications(on, records);
    return true;
  });
}

/** Ends a run. */
export async function forgetSource(db: Database, source: string): Promise<void> {
  const update = db.updateTable("publications").set({ source: null, place: null });
  await update.where("source", "=", source).execute();
}

/**
 * Marks the states that each entry lists, and leaves the marks on its record's others as they are.
 * A record with none left no longer belongs to a run.
 */
export async function markRevoked(
  db: Database,
  entries: Pick<Publication, "id" | "states">[],
): Promise<void> {
  await inTransaction(db, async (on) => {
    for (const { id, states } of entries) {
      const query = on.selectFrom("publications").select("document").where("id", "=", id);
      const row = await (isShared(db) ? query.forUpdate() : query).executeTakeFirst();
      if (!row) continue;
      const publication = JSON.parse(row.document) as Publication;
      const names = new Set(states.map(columnName));
      for (const state of publication.states) {
        if (names.has(columnName(state))) state.revoked = true;
      }
      const document = JSON.stringify(publication);
      const isOver = publication.states.every(({ revoked }) => revoked);
      const change = { document, ...(isOver && { source: null, place: null }) };
      await on.updateTable("publications").set(change).where("id", "=", id).execute();
    }
  });
}

export async function forgetPublications(db: Database, records: Named[]): Promise<void> {
  for (const some of idsOf(records)) {
    await db.deleteFrom("publications").where("id", "in", some).execute();
  }
}

/** What earlier runs with the same mark have left. */
export function publicationsFrom(db: Database, source: string): Promise<StoredPublication[]> {
  return load(db.selectFrom("publications").where("source", "=", source));
}

/** Up to two, on any chain, whose id starts with the prefix. */
export function findPublications(
  db: Database,
  prefix: string,
): Promise<(StoredPublication & Deployment)[]> {
  const query = db.selectFrom("publications").where("id", ">=", prefix);
  return load(query.where("id", "<=", prefix.padEnd(66, "f")).limit(2));
}

/** Newest first. */
export async function newestPublications(
  db: Database,
  { chainId, contract }: Deployment,
  limit = Number.MAX_SAFE_INTEGER,
): Promise<{ publications: StoredPublication[]; total: number }> {
  const query = db
    .selectFrom("publications")
    .where((where) => where.and({ chain_id: chainId, contract }));
  const { total } = await query
    .select(({ fn }) => fn.countAll<number>().as("total"))
    .executeTakeFirstOrThrow();
  return { publications: await load(query.orderBy("position", "desc").limit(limit)), total };
}

function inTransaction(db: Database, work: (on: Database) => Promise<void>): Promise<void> {
  return db.isTransaction ? work(db) : db.transaction().execute(work);
}

function idsOf(records: Named[]): string[][] {
  return groupsOf(
    records.map(({ id }) => id),
    ROWS_AT_ONCE,
  );
}

async function load(query: Query): Promise<(StoredPublication & Deployment)[]> {
  return (await query.selectAll().execute()).map((row) => ({
    ...(JSON.parse(row.document) as Publication),
    chainId: row.chain_id,
    contract: row.contract,
    isFinished: row.state === "published",
    place: row.place ?? undefined,
  }));
}
