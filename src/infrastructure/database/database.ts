import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { ForgetbondError, systemCode } from "../../base/errors";
import { backendOf, isShared } from "./engine/backend";
import { openPostgres } from "./engine/postgres";
import { isPostgresError, postgresError } from "./engine/postgres-errors";
import { isSqliteError, openSqlite, sqliteCause, truncateLog } from "./engine/sqlite";
import { isBusy } from "./engine/sqlite-locks";
import { keepSpare } from "./engine/sqlite-spare";
import type { Database } from "./schema";

export { isShared };

const POSTGRES_URL = /^postgres(?:ql)?:\/\//i;

/** Where the database lives: in the home, unless a URL names another file or a PostgreSQL server. */
export function databasePath(home: string, databaseUrl?: string): string {
  if (databaseUrl === undefined) return join(home, "forgetbond.db");
  if (POSTGRES_URL.test(databaseUrl)) return databaseUrl;
  const path = /^(?:file|sqlite):(?!\/\/)([^:].*)$/.exec(databaseUrl)?.[1];
  if (path) return path;
  try {
    return fileURLToPath(databaseUrl.replace(/^sqlite:/, "file:"));
  } catch (error) {
    // The URL is not repeated, since it may hold a password.
    throw new ForgetbondError(
      "INVALID_INPUT",
      "The database URL must look like file:/srv/forgetbond.db or postgres://user@host/database.",
      { reason: "invalid-database-url", cause: error },
    );
  }
}

/** Opens the database, creating and migrating it as needed. Other processes may do so too. */
export function openDatabase(location: string): Promise<Database> {
  return POSTGRES_URL.test(location) ? openPostgres(location) : openSqlite(location);
}

/**
 * Tries to get deleted rows out of the files, and never fails. PostgreSQL keeps them until its own
 * vacuum. Call it outside transactions.
 */
export async function purgeDeletedRows(db: Database): Promise<void> {
  if (!isShared(db)) await truncateLog(db).catch(() => {});
}

/** Sets aside the room that it takes to open the database on a full disk. It never fails. */
export function keepSpareRoom(db: Database): void {
  const { path } = backendOf(db);
  if (path !== undefined) keepSpare(path);
}

/** Turns an error of SQLite or PostgreSQL into a `ForgetbondError`, and returns any other as it is. */
export function explainDatabaseError(error: unknown): unknown {
  if (isPostgresError(error)) return postgresError(error);
  if (!isSqliteError(error)) return error;
  return new ForgetbondError("DATABASE", `The database failed (${sqliteCause(error)}).`, {
    reason: "database-failed",
    details: { systemCode: systemCode(error) },
    cause: error,
    retryable: isBusy(error),
  });
}
