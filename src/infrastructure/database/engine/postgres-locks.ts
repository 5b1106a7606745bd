/** Advisory locks, all on one connection of their own. The server frees them when that ends. */
import { hash } from "node:crypto";
import { Mutex } from "async-mutex";
import type { Client } from "pg";
import { type Lock, type Locks, closedError } from "./backend";
import { postgresError } from "./postgres-errors";

/** A holder must learn that it is cut off before the server gives its locks to another. */
const HEARTBEAT_MS = 2000;

interface Connection {
  client: Client;
  /** The server grants a lock again to the connection that has it, so callers are told apart here. */
  held: Map<string, Lock>;
  heartbeat: NodeJS.Timeout;
}

export function createAdvisoryLocks(connect: () => Promise<Client>): Locks {
  // A connection takes one query at a time.
  const mutex = new Mutex();
  let current: Connection | undefined;
  let isClosed = false;

  async function open(): Promise<Connection> {
    const client = await connect().catch((error: unknown) => {
      throw postgresError(error);
    });
    const heartbeat = setInterval(() => {
      if (!mutex.isLocked()) void queryIgnoringFailure(connection, "select true");
    }, HEARTBEAT_MS).unref();
    const connection: Connection = { client, held: new Map(), heartbeat };
    client.on("error", () => void drop(connection));
    if (!isClosed) return connection;
    await drop(connection);
    throw closedError();
  }

  async function drop(connection: Connection): Promise<void> {
    if (current === connection) current = undefined;
    connection.held.clear();
    clearInterval(connection.heartbeat);
    await connection.client.end();
  }

  async function query(
    connection: Connection,
    text: string,
    ...values: bigint[]
  ): Promise<boolean> {
    try {
      const { rows } = await connection.client.query<[boolean]>({ text, values, rowMode: "array" });
      return rows[0]?.[0] === true;
    } catch (error) {
      // It is unknown which locks the connection still holds. Ending it frees them all.
      void drop(connection);
      throw postgresError(error);
    }
  }

  /** Ignores a failure, which frees all the connection's locks. */
  async function queryIgnoringFailure(
    connection: Connection,
    text: string,
    ...values: bigint[]
  ): Promise<void> {
    await mutex.runExclusive(() => query(connection, text, ...values)).catch(() => {});
  }

  async function take(name: string): Promise<Lock | undefined> {
    if (isClosed) throw closedError();
    current ??= await open();
    const connection = current;
    const { held } = connection;
    if (held.has(name)) return undefined;
    const key = hash("sha256", `forgetbond ${name}`, "buffer").readBigInt64BE();
    if (!(await query(connection, "select pg_try_advisory_lock($1)", key))) return undefined;
    const lock: Lock = {
      isHeld: () => current === connection && held.get(name) === lock,
      async release() {
        if (!lock.isHeld()) return;
        held.delete(name);
        await queryIgnoringFailure(connection, "select pg_advisory_unlock($1)", key);
      },
    };
    held.set(name, lock);
    return lock;
  }

  return {
    take: (name) => mutex.runExclusive(() => take(name)),
    async close() {
      isClosed = true;
      if (current) await drop(current);
    },
  };
}
