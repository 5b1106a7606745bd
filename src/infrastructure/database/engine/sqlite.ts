import { realpathSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { Kysely, SqliteDialect, sql } from "kysely";
import Sqlite from "libsql";
import { ForgetbondError, hasCode, systemCode } from "../../../base/errors";
import { printable, quote } from "../../../base/text";
import { formatTooNew } from "../../../protocol/schema";
import { ensureSecretFile } from "../../files/files";
import { migrate } from "../migrations";
import type { Database } from "../schema";
import { createDatabase } from "./backend";
import { createFileLocks, isBusy } from "./sqlite-locks";
import { giveUpSpare } from "./sqlite-spare";
import { adaptDriver } from "./sqlite-statements";

const BUSY_TIMEOUT_MS = 10_000;
const TRUNCATE_TIMEOUT_MS = 50;

export function openSqlite(path: string): Promise<Database> {
  return openAndMigrate(path).catch((error: unknown) => {
    if (hasCode(error, "DATABASE") && giveUpSpare(path)) return openAndMigrate(path);
    throw error;
  });
}

function openAndMigrate(path: string): Promise<Database> {
  return openSqliteFile(path, async (sqlite) => {
    // FULL syncs the log at every commit: a salt is on disk once its insert has returned.
    sqlite.exec("pragma synchronous = full; pragma secure_delete = on");
    // Processes that reach the file through different links must meet at the same locks.
    const locks = createFileLocks(realpathSync(path));
    const db = createDatabase(new SqliteDialect({ database: adaptDriver(sqlite) }), {
      locks,
      path,
    });
    await migrate(db);
    return db;
  });
}

/** Opens a file that several processes may share, and closes it again if `prepare` fails. */
export async function openSqliteFile<Opened>(
  path: string,
  prepare: (sqlite: Sqlite.Database) => Opened | Promise<Opened>,
): Promise<Opened> {
  // SQLite gives its write-ahead log the mode of the main file.
  ensureSecretFile(path);
  let sqlite: Sqlite.Database | undefined;
  try {
    sqlite = new Sqlite(path);
    sqlite.exec(`pragma busy_timeout = ${BUSY_TIMEOUT_MS}`);
    await enableWriteAheadLog(sqlite);
    return await prepare(sqlite);
  } catch (error) {
    sqlite?.close();
    if (error instanceof ForgetbondError) throw error;
    throw new ForgetbondError(
      "DATABASE",
      `The database ${quote(path)} cannot be opened (${sqliteCause(error)}); it was left as it is.`,
      {
        reason: "database-open-failed",
        details: { systemCode: systemCode(error) },
        cause: error,
        retryable: isBusy(error),
      },
    );
  }
}

/**
 * Opens a file for what must be erased on time, and so stays out of the database and its backups.
 * Its version is the number of `migrations` that it has run: append, and never edit one.
 */
export function openErasableFile<Schema>(
  path: string,
  migrations: string[],
): Promise<Kysely<Schema>> {
  return openSqliteFile(path, (sqlite) => {
    sqlite.exec("pragma synchronous = full; pragma secure_delete = on; pragma temp_store = memory");
    sqlite.exec("begin immediate");
    const { user_version: version } = sqlite.prepare("pragma user_version").get() as {
      user_version: number;
    };
    if (version > migrations.length) {
      sqlite.exec("rollback");
      throw formatTooNew(quote(path));
    }
    for (const migration of migrations.slice(version)) sqlite.exec(migration);
    sqlite.exec(`pragma user_version = ${migrations.length}; commit`);
    return new Kysely<Schema>({ dialect: new SqliteDialect({ database: adaptDriver(sqlite) }) });
  });
}

/** Empties the write-ahead log, which holds earlier versions of pages. Returns false if it is in use. */
export function truncateLog<Schema>(db: Kysely<Schema>): Promise<boolean> {
  return db.connection().execute(async (connection) => {
    // The driver blocks this process while it waits, and the checkpoint blocks other writers.
    await sql`pragma busy_timeout = ${sql.lit(TRUNCATE_TIMEOUT_MS)}`.execute(connection);
    try {
      const { rows } = await sql<{ busy: number }>`pragma wal_checkpoint(truncate)`.execute(
        connection,
      );
      return rows[0]?.busy === 0;
    } finally {
      await sql`pragma busy_timeout = ${sql.lit(BUSY_TIMEOUT_MS)}`.execute(connection);
    }
  });
}

export async function bytesInUse<Schema>(db: Kysely<Schema>): Promise<number> {
  const { rows } = await sql<{
    bytes: number;
  }>`select (page_count - freelist_count) * page_size as bytes
    from pragma_page_count, pragma_freelist_count, pragma_page_size`.execute(db);
  return rows[0]?.bytes ?? 0;
}

export function isSqliteError(error: unknown): boolean {
  return systemCode(error)?.startsWith("SQLITE_") ?? false;
}

export function sqliteCause(error: unknown): string {
  return printable(error instanceof Error ? error.message : "unknown cause").slice(0, 200);
}

/** Switching the journal mode ignores the busy timeout when two processes race to do it. */
async function enableWriteAheadLog(sqlite: Sqlite.Database): Promise<void> {
  const deadline = Date.now() + BUSY_TIMEOUT_MS;
  for (;;) {
    try {
      sqlite.exec("pragma journal_mode = wal");
      return;
    } catch (error) {
      if (!isBusy(error) || Date.now() > deadline) throw error;
      await sleep(20);
    }
  }
}
