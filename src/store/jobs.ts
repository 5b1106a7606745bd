/**
 * The daemons' durable jobs. They are due by the chain's clock, which a local chain can move at
 * will, and are retried by the machine's. Every query here goes by an index, however many there are.
 */
import { hash } from "node:crypto";
import { type RawBuilder, type SelectQueryBuilder, sql } from "kysely";
import type { Deployment } from "../protocol/deployment";
import { groupsOf } from "../protocol/lists";
import { isShared } from "./engine/backend";
import type { Database, Tables } from "./tables";

export interface Job {
  kind: string;
  key: string;
  /** What its last run left for the next one, as JSON. */
  state: string | null;
  failures: number;
  version: number;
}

export interface NewJob {
  kind: string;
  key: string;
  /** Default: now. */
  at?: number;
  /** Another name by which it can be woken, which many jobs may share. */
  tag?: string;
  /** Only for a job that does not exist yet. */
  state?: string;
}

export interface NextRun {
  /** By the chain's clock. */
  at: number;
  /** By the machine's, in milliseconds. */
  retryAt: number;
  failures: number;
  state: string | null;
}

const COLUMNS = ["kind", "key", "state", "failures", "version"] as const;
const ROWS_AT_ONCE = 500;

/** The name under which one key's jobs in one role are kept. It is short, since each row has it. */
export function queueOf(role: string, { chainId, contract }: Deployment, address: string): string {
  return hash("sha256", `${role} ${chainId} ${contract} ${address}`, "base64url").slice(0, 16);
}

/** A job that exists already is brought forward if need be, and never put off. */
export async function addJobs(db: Database, queue: string, jobs: NewJob[]): Promise<void> {
  for (const some of groupsOf(merged(jobs), ROWS_AT_ONCE)) {
    const rows = some.map(({ kind, key, at = 0, tag = null, state = null }) => ({
      ...{ queue, kind, key, tag, state },
      ...{ due_at: Math.ceil(at), retry_at: 0, failures: 0, version: 0 },
    }));
    await db
      .insertInto("jobs")
      .values(rows)
      .onConflict((conflict) =>
        conflict.columns(["queue", "key", "kind"]).doUpdateSet({
          due_at: sql`case when excluded.due_at < jobs.due_at then excluded.due_at else jobs.due_at end`,
          retry_at: 0,
          tag: sql`coalesce(excluded.tag, jobs.tag)`,
          version: sql`jobs.version + 1`,
        }),
      )
      .execute();
  }
}

/** Makes every job due that has one of these names as its key or its tag. */
export async function wakeJobs(db: Database, queue: string, names: string[]): Promise<void> {
  for (const some of groupsOf(names, ROWS_AT_ONCE)) {
    for (const column of ["key", "tag"] as const) {
      const named = db
        .selectFrom("jobs")
        .select(["queue", "key", "kind"])
        .where("queue", "=", queue)
        .where(column, "in", some);
      // Rows are locked in the same order as in `addJobs`.
      const rows = isShared(db) ? named.orderBy("key").orderBy("kind").forUpdate() : named;
      await db
        .updateTable("jobs")
        .set({ due_at: 0, retry_at: 0, version: sql`version + 1` })
        .where(sql<boolean>`(queue, key, kind) in ${rows}`)
        .execute();
    }
  }
}

/** The jobs of one kind whose time has come by `now` on chain, longest due first. */
export function dueQuery(
  db: Database,
  queue: string,
  { kind, now }: { kind: string; now: number },
): SelectQueryBuilder<Tables, "jobs", object> {
  return db
    .selectFrom("jobs")
    .where((where) => where.and({ queue, kind }))
    .where("due_at", "<=", Math.floor(now))
    .where("retry_at", "<=", Date.now())
    .orderBy("due_at")
    .orderBy("retry_at");
}

export function dueJobs(
  db: Database,
  queue: string,
  { kind, now, limit }: { kind: string; now: number; limit: number },
): Promise<Job[]> {
  return dueQuery(db, queue, { kind, now }).select(COLUMNS).limit(limit).execute();
}

/** One job as it is now, if it is still due. */
export function dueJob(
  db: Database,
  queue: string,
  { kind, key, now }: { kind: string; key: string; now: number },
): Promise<Job | undefined> {
  const query = dueQuery(db, queue, { kind, now }).clearOrderBy();
  return query.select(COLUMNS).where("key", "=", key).executeTakeFirst();
}

/** When the next job of one kind is due on chain. */
export async function nextDue(
  db: Database,
  queue: string,
  kind: string,
): Promise<number | undefined> {
  const query = db
    .selectFrom("jobs")
    .select("due_at")
    .where((where) => where.and({ queue, kind }));
  return (await query.orderBy("due_at").limit(1).executeTakeFirst())?.due_at;
}

/** Ends a run. Without `next` the job is done. One that was woken meanwhile stays due. */
export async function finishJob(
  db: Database,
  queue: string,
  { kind, key, version }: Job,
  next?: NextRun,
): Promise<void> {
  if (!next) {
    await db
      .deleteFrom("jobs")
      .where((where) => where.and({ queue, kind, key, version }))
      .execute();
    return;
  }
  // Without the cast, PostgreSQL would take the time for a 32-bit integer like the zero.
  const unlessWoken = (time: number): RawBuilder<number> =>
    sql`case version when ${version} then cast(${Math.ceil(time)} as bigint) else 0 end`;
  await db
    .updateTable("jobs")
    .set({
      due_at: unlessWoken(next.at),
      retry_at: unlessWoken(next.retryAt),
      version: sql`version + 1`,
      failures: next.failures,
      state: next.state,
    })
    .where((where) => where.and({ queue, kind, key }))
    .execute();
}

/**
 * One for each job, at the earliest of its times, in the order of the primary key. Two statements
 * that lock the same rows in different orders would deadlock on PostgreSQL.
 */
function merged(jobs: NewJob[]): NewJob[] {
  const byName = new Map<string, NewJob>();
  for (const job of jobs) {
    const name = `${job.key}\0${job.kind}`;
    const first = byName.get(name) ?? job;
    const at = Math.min(first.at ?? 0, job.at ?? 0);
    byName.set(name, { ...job, at, tag: job.tag ?? first.tag, state: first.state ?? job.state });
  }
  return [...byName].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, job]) => job);
}
