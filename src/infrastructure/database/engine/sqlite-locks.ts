/**
 * A lock is a write transaction on an empty database beside the real one. Node.js has no file locks
 * of its own, and the system frees SQLite's when their process dies.
 */
import { hash } from "node:crypto";
import Sqlite from "libsql";
import { systemCode } from "../../../base/errors";
import { ensureSecretFile } from "../../files/files";
import { type Lock, type Locks, closedError } from "./backend";

export function createFileLocks(databasePath: string): Locks {
  const files = new Map<string, Sqlite.Database>();
  const held = new Map<string, Lock>();
  let isClosed = false;

  /** The files are never deleted, or two processes could each lock another file of one name. */
  function fileOf(name: string): Sqlite.Database {
    let file = files.get(name);
    if (!file) {
      const path = `${databasePath}-lock-${hash("sha256", name).slice(0, 16)}`;
      ensureSecretFile(path);
      file = new Sqlite(path);
      file.exec("pragma busy_timeout = 0");
      files.set(name, file);
    }
    return file;
  }

  function take(name: string): Lock | undefined {
    if (isClosed) throw closedError();
    if (held.has(name)) return undefined;
    const file = fileOf(name);
    try {
      // With `begin exclusive`, two that race could both lose.
      file.exec("pragma journal_mode = memory; begin immediate");
    } catch (error) {
      if (isBusy(error)) return undefined;
      throw error;
    }
    const lock: Lock = {
      isHeld: () => held.get(name) === lock,
      release() {
        if (lock.isHeld()) {
          held.delete(name);
          file.exec("rollback");
        }
        return Promise.resolve();
      },
    };
    held.set(name, lock);
    return lock;
  }

  return {
    take: (name) => Promise.resolve(name).then(take),
    async close() {
      isClosed = true;
      for (const lock of held.values()) await lock.release();
      for (const file of files.values()) file.close();
      files.clear();
    },
  };
}

export function isBusy(error: unknown): boolean {
  return systemCode(error)?.startsWith("SQLITE_BUSY") ?? false;
}
