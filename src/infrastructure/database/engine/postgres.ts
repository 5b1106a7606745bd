import { Socket } from "node:net";
import { PostgresDialect, type PostgresPool, type PostgresPoolClient } from "kysely";
import type { Client, ClientBase, ClientConfig, Pool, PoolClient } from "pg";
import { migrate } from "../migrations";
import type { Database } from "../schema";
import { closedError, createDatabase } from "./backend";
import { isPostgresError, postgresError } from "./postgres-errors";
import { createAdvisoryLocks } from "./postgres-locks";

const POOL_SIZE = 10;
const CONNECT_TIMEOUT_MS = 10_000;
const QUERY_TIMEOUT_MS = 120_000;
/** With the heartbeat, below the 20 s after which the server frees a silent client's locks. */
const LOCK_QUERY_TIMEOUT_MS = 10_000;

/**
 * Whatever the server's defaults: a salt is on disk once its insert has returned, a statement sees
 * what was committed before it, and a machine that vanishes does not keep its locks for hours.
 */
const SESSION_SETTINGS = `
  select set_config('synchronous_commit', 'on', false)
    where current_setting('synchronous_commit') = 'off';
  set default_transaction_isolation = 'read committed';
  set tcp_keepalives_idle = 10;
  set tcp_keepalives_interval = 2;
  set tcp_keepalives_count = 5;
  set tcp_user_timeout = 20000`;

export async function openPostgres(url: string): Promise<Database> {
  // Loaded only here, since most commands never need it.
  const pg = await import("pg");
  const types = new pg.TypeOverrides();
  // As on SQLite. Amounts in wei, which would not fit, are stored as text. Sums are numeric.
  types.setTypeParser(pg.types.builtins.INT8, Number);
  types.setTypeParser(pg.types.builtins.NUMERIC, Number);

  const sockets = new Set<Socket>();
  function stream(): Socket {
    const socket: Socket = new Socket().on("close", () => sockets.delete(socket));
    sockets.add(socket);
    return socket;
  }
  function hangUp(): void {
    for (const socket of sockets) socket.destroy();
  }

  const config: ClientConfig = {
    connectionString: url,
    fallback_application_name: "forgetbond",
    connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
    query_timeout: QUERY_TIMEOUT_MS,
    keepAlive: true,
    keepAliveInitialDelayMillis: 10_000,
    types,
    stream,
  };

  // eslint-disable-next-line @typescript-eslint/no-misused-promises -- the pool does await it
  const pool = new pg.Pool({ ...config, max: POOL_SIZE, onConnect: prepare });
  // The pool drops an idle connection that fails, and opens another when it needs one.
  pool.on("error", () => {});

  const locks = createAdvisoryLocks(async (): Promise<Client> => {
    const client = new pg.Client({ ...config, query_timeout: LOCK_QUERY_TIMEOUT_MS });
    try {
      await client.connect();
      await prepare(client);
      return client;
    } catch (error) {
      void client.end();
      throw error;
    }
  });

  const db = createDatabase(new PostgresDialect({ pool: withRedactedErrors(pool) }), {
    locks,
    pool,
    hangUp,
  });
  try {
    await migrate(db);
    return db;
  } catch (error) {
    await db.destroy();
    throw error;
  }
}

async function prepare(client: ClientBase): Promise<void> {
  // An error that nobody listens for ends the process. The next query reports it anyway.
  client.on("error", () => {});
  await client.query(SESSION_SETTINGS);
}

/** The driver's errors can quote rows, so they are replaced before anything can log them. */
function withRedactedErrors(pool: Pool): PostgresPool {
  // A pool that is ending may never answer those who wait for a connection.
  const waiting = new Set<(error: Error) => void>();
  // A malformed URL makes it throw at once.
  const connect = async (): Promise<PoolClient> => await pool.connect();
  function take(): Promise<PoolClient> {
    return new Promise((resolve, reject) => {
      waiting.add(reject);
      connect().then(
        (client) => {
          if (waiting.delete(reject)) resolve(client);
          else client.release();
        },
        (error: unknown) => {
          waiting.delete(reject);
          reject(postgresError(error));
        },
      );
    });
  }

  return {
    end() {
      for (const reject of waiting) reject(closedError());
      waiting.clear();
      return pool.end();
    },
    async connect() {
      const client = await take();
      let isBroken = false;
      const query = (text: string, values: unknown[]): Promise<unknown> =>
        client.query(text, values).catch((error: unknown) => {
          // After a timeout the statement may still be running, and class 57 ends the session.
          isBroken ||= !isPostgresError(error) || (error as { code: string }).code.startsWith("57");
          throw postgresError(error);
        });
      // Kysely's other form of `query` is for cursors, which are not used.
      return { query, release: () => client.release(isBroken) } as PostgresPoolClient;
    },
  };
}
