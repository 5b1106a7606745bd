/**
 * SQLite needs a little room even to read a database with a write-ahead log. A daemon keeps that
 * room in a file, and gives it up if it has to start on a full disk.
 */
import { rmSync, statSync, writeFileSync } from "node:fs";

const SPARE_BYTES = 256 * 1024;

const spareOf = (databasePath: string): string => `${databasePath}-spare`;

function sizeOf(path: string): number {
  return statSync(path, { throwIfNoEntry: false })?.size ?? 0;
}

/** Does what the disk allows, and never fails. */
export function keepSpare(databasePath: string): void {
  const path = spareOf(databasePath);
  try {
    if (sizeOf(path) < SPARE_BYTES) writeFileSync(path, Buffer.alloc(SPARE_BYTES), { mode: 0o600 });
  } catch {
    // The next call tries again.
  }
}

/** Returns whether that has made any room. */
export function giveUpSpare(databasePath: string): boolean {
  const path = spareOf(databasePath);
  try {
    if (sizeOf(path) === 0) return false;
    rmSync(path);
    return true;
  } catch {
    return false;
  }
}
