/**
 * A delivery is a job's entry in graphile-worker's queue. It only names the job, and can be lost
 * at no cost, since the job stays due in `jobs` until a run has ended it.
 */
import { hash } from "node:crypto";
import type { PoolClient } from "pg";
import type { WorkerOptions, WorkerSharedOptions } from "graphile-worker";
import { CompiledQuery, sql } from "kysely";
import { backendOf } from "./engine/backend";
import { withLock } from "./engine/locks";
import { postgresError } from "./engine/postgres-errors";
import { dueQuery } from "./jobs";
import type { Database } from "./tables";

export interface Delivery {
  key: string;
  /** The chain's time when it was made. */
  now: number;
}

export interface Deliveries {
  /** Makes one for each of the longest due jobs of a kind, unless it has one. */
  add(kind: string, now: number): Promise<void>;
  /** The kinds that have one which no worker has taken. */
  waitingKinds(): Promise<string[]>;
  /** Those that some worker has taken, whether or not it is still alive. */
  taken(): Promise<{ id: number; name: string | null }[]>;
  remove(id: number): Promise<void>;
  /** Takes one after another, until none of that kind is left or `isStopped` says so. */
  drain(kind: string, receive: (delivery: Delivery) => Promise<void>): Promise<void>;
  /** A job's name among deliveries and among locks. */
  nameOf(kind: string, key: string): string;
}

interface DeliveryOptions {
  db: Database;
  queue: string;
  isStopped: () => boolean;
  onError: (error: unknown) => void;
}

/** For each kind. It bounds the leader's work, and what the workers can do between two calls. */
const BACKLOG = 2000;
/** All deliveries have it, so a worker that forbids it takes no more. */
const FLAG = "forgetbond";

export async function openDeliveries(options: DeliveryOptions): Promise<Deliveries> {
  const { db, queue, isStopped, onError } = options;
  const graphile = await import("graphile-worker");
  const shared = {
    schema: "graphile_worker",
    logger: new graphile.Logger(() => () => {}),
    noHandleSignals: true,
  };
  // Its first migration fails if two processes race to run it.
  await withLock(db, "graphile-worker migration", () =>
    graphile.runMigrations({ ...shared, pgPool: backendOf(db).pool }).catch((error: unknown) => {
      throw postgresError(error);
    }),
  );

  const prefix = `${queue} `;
  const ours = sql`graphile_worker.jobs where starts_with(task_identifier, ${prefix})`;
  const settings = new Map<string, WorkerOptions>();

  /** A worker whose query fails prints a stack trace, so it is given an empty answer instead. */
  async function query({ text, values }: { text: string; values: unknown[] }): Promise<unknown> {
    try {
      return await db.executeQuery(CompiledQuery.raw(text, values));
    } catch (error) {
      // Graphile remembers some answers for as long as it is given the same settings object.
      settings.clear();
      onError(error);
      return { rows: [] };
    }
  }

  return {
    nameOf: (kind, key) => `${prefix}${kind} ${hash("sha256", key)}`,

    async add(kind, now) {
      const task = prefix + kind;
      const due = dueQuery(db, queue, { kind, now }).select(["key", "due_at"]).limit(BACKLOG);
      // Workers go by `run_at`. Scaled down, the chain's times keep their order and are all past.
      await sql`
        with due as (
          select *, ${`${task} `} || encode(sha256(convert_to(key, 'UTF8')), 'hex') as name
          from ${due} as jobs
        ), missing as (
          select array_agg((
            ${task}, json_build_object('key', key, 'now', ${Math.floor(now)}::bigint), null,
            least(to_timestamp(due_at / 1000.0), now()), null, name, null, array[${FLAG}]
          )::graphile_worker.job_spec) as specs
          from due
          where name not in (select key from ${ours} and key is not null)
        )
        select graphile_worker.add_jobs(specs) is null from missing where specs is not null
      `.execute(db);
    },

    async waitingKinds() {
      const { rows } = await sql<{ task: string }>`
        select distinct task_identifier as task from ${ours} and locked_at is null
      `.execute(db);
      return rows.map(({ task }) => task.slice(prefix.length));
    },

    async taken() {
      const { rows } = await sql<{ id: number; name: string | null }>`
        select id, key as name from ${ours} and (locked_at is not null or attempts >= max_attempts)
      `.execute(db);
      return rows;
    },

    async remove(id) {
      // Graphile's own functions leave a taken entry alone for four hours.
      await sql`delete from graphile_worker._private_jobs where id = ${id}`.execute(db);
    },

    // Graphile's lasting pools hold a connection each, poll once for every slot, and lose a worker
    // for good when the server restarts under it. These short-lived workers do none of that.
    async drain(kind, receive) {
      const forbiddenFlags: WorkerOptions["forbiddenFlags"] = () => (isStopped() ? [FLAG] : null);
      const fresh: WorkerSharedOptions = { ...shared, forbiddenFlags };
      // The types ask for a `workerPool`, which is never read, and for more of a client than is used.
      const own = settings.get(kind) ?? (fresh as WorkerOptions);
      const client = { query } as unknown as PoolClient;
      settings.set(kind, own);
      const tasks = { [prefix + kind]: (payload: unknown) => receive(payload as Delivery) };
      await graphile.runTaskListOnce(own, tasks, client).promise;
    },
  };
}
