/** What an open database has besides its tables, which differs between SQLite and PostgreSQL. */
import { type Dialect, Kysely } from "kysely";
import type { Pool } from "pg";
import { ForgetbondError } from "../../../base/errors";
import type { Database, Tables } from "../schema";

export interface Lock {
  /** False once it is released, or lost with the connection to the server. */
  isHeld(): boolean;
  /** Never rejects, and does nothing the second time. */
  release(): Promise<void>;
}

export interface Locks {
  /** Never waits for the holder. */
  take(name: string): Promise<Lock | undefined>;
  close(): Promise<void>;
}

export interface Backend {
  locks: Locks;
  /** Only on SQLite. */
  path?: string;
  /** Only on PostgreSQL. */
  pool?: Pool;
  /** Ends the connections without waiting for the server. */
  hangUp?: () => void;
}

/** A server that has stopped answering must not hold up a shutdown. */
const CLOSE_TIMEOUT_MS = 1000;

/** By the dialect's adapter, which a database shares with its transactions. */
const backends = new WeakMap<object, Backend>();

class Store extends Kysely<Tables> {
  override async destroy(): Promise<void> {
    const { locks, hangUp } = backendOf(this);
    // It outlives this call, since the driver does not wait for all its sockets to close.
    if (hangUp) setTimeout(hangUp, CLOSE_TIMEOUT_MS).unref();
    await locks.close();
    await super.destroy();
  }
}

export function createDatabase(dialect: Dialect, backend: Backend): Database {
  const db = new Store({ dialect });
  backends.set(db.getExecutor().adapter, backend);
  return db;
}

export function backendOf(db: Database): Backend {
  const backend = backends.get(db.getExecutor().adapter);
  if (!backend) throw new TypeError("The database does not come from openDatabase.");
  return backend;
}

/** Whether it is on PostgreSQL, where workers on several machines can share it. */
export function isShared(db: Database): boolean {
  return backends.get(db.getExecutor().adapter)?.pool !== undefined;
}

export function closedError(): ForgetbondError {
  return new ForgetbondError("DATABASE", "The database has been closed.", {
    reason: "database-closed",
  });
}
