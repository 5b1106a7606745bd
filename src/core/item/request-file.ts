import { statSync } from "node:fs";
import { badFile } from "../../base/errors";
import { quote } from "../../base/text";
import { writeSecret } from "../../infrastructure/files/files";
import { readJson } from "../../infrastructure/files/json";
import {
  type ItemRecord,
  MAX_ITEM_BYTES,
  REQUEST_FORMAT,
  formatOf,
  formatRequest,
} from "../../protocol/request";

/** Writes the request for the provider. It replaces an earlier request, and no other file. */
export function writeRequest(path: string, record: ItemRecord): void {
  requireReplaceable(path);
  writeSecret(path, formatRequest(record));
}

export function requireReplaceable(path: string): void {
  if (isReplaceable(path)) return;
  throw badFile(
    "request-would-replace-file",
    `${quote(path)} exists and is not a request, so it was left alone; choose another name.`,
  );
}

function isReplaceable(path: string): boolean {
  let stats;
  try {
    stats = statSync(path);
  } catch {
    // Nothing is there, or the write will say what is wrong with the path.
    return true;
  }
  try {
    if (!stats.isFile()) return false;
    return stats.size === 0 || formatOf(readJson(path, MAX_ITEM_BYTES)) === REQUEST_FORMAT;
  } catch {
    return false;
  }
}
