/** Writes one encrypted file with all that a home could not get back from the chain. */
import { existsSync } from "node:fs";
import { checkPassword } from "../keys/keystores";
import { refused } from "../protocol/errors";
import { quote } from "../protocol/text";
import { wallClock } from "../protocol/times";
import { databasePath, openDatabase } from "../store/database";
import { requireFreeName, writeNewFile } from "../store/new-file";
import type { Database } from "../store/tables";
import { type Counts, createAudit } from "./audit";
import { encrypt } from "./encryption";
import { BACKUP_FORMAT, BACKUP_VERSION, type Entry, parseEntry, toLines } from "./entries";
import { filesOf } from "./home-files";
import { countItems, entriesOf, withSnapshot } from "./snapshot";

export interface BackupOptions {
  home: string;
  databaseUrl?: string;
  /** A file that does not exist yet. */
  out: string;
  /** Called once it is clear that there is something to write, and somewhere to write it. */
  askPassword: () => Promise<string>;
  /** The base-2 logarithm of scrypt's N. */
  cost?: number;
  onProgress?: (stage: "saving", done: number, total: number) => void;
}

export interface Backup extends Counts {
  out: string;
  bytes: number;
  createdAt: number;
  /** By their names in the home. */
  files: string[];
}

export async function writeBackup(options: BackupOptions): Promise<Backup> {
  const { home, databaseUrl, out, onProgress } = options;
  requireFreeName(out);
  const location = databasePath(home, databaseUrl);
  const files = filesOf(home);
  // Opening a file that is not there would create it, and a mistyped path would pass unnoticed.
  const hasDatabase = /^postgres(ql)?:\/\//i.test(location) || existsSync(location);
  if (!hasDatabase && (files.length === 0 || databaseUrl !== undefined)) {
    throw refused(
      `There is nothing to back up: ${quote(location)} does not exist; check --home and FORGETBOND_DATABASE_URL.`,
    );
  }

  async function write(password: string, snapshot?: Database): Promise<Backup> {
    const [audit, createdAt] = [await createAudit(), wallClock()];
    const total = snapshot ? await countItems(snapshot) : 0;
    async function* all(): AsyncGenerator<Entry> {
      yield { type: "header", format: BACKUP_FORMAT, version: BACKUP_VERSION, createdAt };
      yield* files;
      if (snapshot) yield* entriesOf(snapshot);
      yield { type: "end" };
    }
    async function* audited(): AsyncGenerator<Entry> {
      for await (const entry of all()) {
        audit.take(parseEntry(`One of this home's entries of type ${entry.type}`, entry));
        onProgress?.("saving", audit.counts.items + audit.counts.batchedItems, total);
        yield entry;
      }
    }
    const bytes = await writeNewFile(out, encrypt(toLines(audited()), password, options.cost));
    return { out, bytes, createdAt, ...audit.counts, files: files.map(({ name }) => name) };
  }

  const db = hasDatabase ? await openDatabase(location) : undefined;
  try {
    const password = await options.askPassword();
    checkPassword(password);
    return await (db ? withSnapshot(db, (snapshot) => write(password, snapshot)) : write(password));
  } finally {
    await db?.destroy();
  }
}
