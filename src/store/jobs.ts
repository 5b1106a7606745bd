/**
 * The daemons' durable jobs. They are due by the chain's clock, which a local chain can move at
 * will, and are retried by the machine's. Every query here goes by an index, however many there are.
 */
import { hash } from "node:crypto";
import { sql } from "kysely";
import type { Deployment } from "../protocol/deployment";
import type { Database } from "./tables";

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
  const distinct = [...new Map(jobs.map((job) => [`${job.kind} ${job.key}`, job])).values()];
  for (let start = 0; start < distinct.length; start += ROWS_AT_ONCE) {
    const rows = distinct
      .slice(start, start + ROWS_AT_ONCE)
      .map(({ kind, key, at = 0, tag = null, state = null }) => ({
        ...{ queue, kind, key, tag, state },
        ...{ due_at: at, retry_at: 0, failures: 0, version: 0 },
      }));
    await db
      .insertInto("jobs")
      .values(rows)
      .onConflict((conflict) =>
        conflict.columns(["queue", "key", "kind"]).doUpdateSet({
          due_at: sql`case when excluded.due_at < jobs.due_at then excluded.due_at else jobs.due_at end`,
          retry_at: 0,
          version: sql`jobs.version + 1`,
        }),
      )
      .execute();
  }
}

/** Makes every job due that has one of these names as its key or its tag. */
export async function wakeJobs(db: Database, queue: string, names: string[]): Promise<void> {
  for (let start = 0; start < names.length; start += ROWS_AT_ONCE) {
    for (const column of ["key", "tag"] as const) {
      await db
        .updateTable("jobs")
        .set({ due_at: 0, retry_at: 0, version: sql`version + 1` })
        .where("queue", "=", queue)
        .where(column, "in", names.slice(start, start + ROWS_AT_ONCE))
        .execute();
    }
  }
}

/** The jobs of one kind whose time has come by `now` on chain, longest due first. */
export function dueJobs(
  db: Database,
  queue: string,
  { kind, now, limit }: { kind: string; now: number; limit: number },
): Promise<Job[]> {
  return db
    .selectFrom("jobs")
    .select(COLUMNS)
    .where((where) => where.and({ queue, kind }))
    .where("due_at", "<=", now)
    .where("retry_at", "<=", Date.now())
    .orderBy("due_at")
    .orderBy("retry_at")
    .limit(limit)
    .execute();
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
  await db
    .updateTable("jobs")
    .set({
      due_at: sql`case version when ${version} then ${next.at} else 0 end`,
      retry_at: sql`case version when ${version} then ${next.retryAt} else 0 end`,
      version: sql`version + 1`,
      failures: next.failures,
      state: next.state,
    })
    .where((where) => where.and({ queue, kind, key }))
    .execute();
}
