import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { Kysely, SqliteDialect } from "kysely";
import Sqlite from "libsql";
import { ForgetbondError, invalidInput, systemCode } from "../protocol/errors";
import { printable, quote } from "../protocol/text";
import { ensureSecretFile } from "./files";
import { migrate } from "./migrations";
import type { Database } from "./tables";

const BUSY_TIMEOUT_MS = 10_000;

/** Where the database lives: in the home, unless a `file:` or `sqlite:` URL says otherwise. */
export function databasePath(home: string, databaseUrl?: string): string {
  if (databaseUrl === undefined) return join(home, "forgetbond.db");
  const path = /^(?:file|sqlite):(?!\/\/)([^:].*)$/.exec(databaseUrl)?.[1];
  if (path) return path;
  try {
    return fileURLToPath(databaseUrl.replace(/^sqlite:/, "file:"));
  } catch {
    // The URL is not repeated, since it may hold a password.
    throw invalidInput("The database URL must name an SQLite file, like file:/srv/forgetbond.db.");
  }
}

/** Opens the database, creating and migrating it as needed. Other processes may do so too. */
export async function openDatabase(path: string): Promise<Database> {
  // SQLite gives its write-ahead log the mode of the main file.
  ensureSecretFile(path);
  let sqlite: Sqlite.Database | undefined;
  try {
    sqlite = new Sqlite(path);
    // FULL syncs the log at every commit: a salt is on disk once its insert has returned.
    sqlite.exec(`pragma busy_timeout = ${BUSY_TIMEOUT_MS}`);
    await enableWriteAheadLog(sqlite);
    sqlite.exec("pragma synchronous = full; pragma secure_delete = on");
    const db: Database = new Kysely({ dialect: new SqliteDialect({ database: sqlite }) });
    await migrate(db);
    return db;
  } catch (error) {
    sqlite?.close();
    if (error instanceof ForgetbondError) throw error;
    throw new ForgetbondError(
      "DATABASE",
      `The database ${quote(path)} cannot be opened (${causeOf(error)}); it was left as it is.`,
    );
  }
}

/** Puts SQLite's errors in words, and leaves all others as they are. */
export function explainDatabaseError(error: unknown): unknown {
  if (!systemCode(error)?.startsWith("SQLITE_")) return error;
  return new ForgetbondError("DATABASE", `The database failed (${causeOf(error)}).`);
}

/** Switching the journal mode ignores the busy timeout when two processes race to do it. */
async function enableWriteAheadLog(sqlite: Sqlite.Database): Promise<void> {
  const deadline = Date.now() + BUSY_TIMEOUT_MS;
  for (;;) {
    try {
      sqlite.exec("pragma journal_mode = wal");
      return;
    } catch (error) {
      if (!systemCode(error)?.startsWith("SQLITE_BUSY") || Date.now() > deadline) throw error;
      await sleep(20);
    }
  }
}

function causeOf(error: unknown): string {
  return printable(error instanceof Error ? error.message : "unknown cause").slice(0, 200);
}
