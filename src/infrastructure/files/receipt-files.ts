/** Where receipts are written: a file for each in a folder, or a line for each in one file. */
import { randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { appendFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { badFile, systemCode } from "../../base/errors";
import { quote } from "../../base/text";
import { ensureFolder, fileError } from "./files";

function isInLines(out: string): boolean {
  return /\.jsonl$/i.test(out);
}

/** Finds out, before any money moves, that the receipts can be written and will replace nothing. */
export function checkDestination(out: string): void {
  const folder = isInLines(out) ? dirname(out) : out;
  if (/\.json$/i.test(out) || (fs.existsSync(folder) && fs.statSync(folder).isFile())) {
    throw badFile(
      "invalid-receipts-destination",
      `${quote(out)} is no place for receipts; name a folder, or a file that ends in .jsonl.`,
    );
  }
  ensureFolder(folder);
  if (isInLines(out) && fs.existsSync(out)) {
    throw badFile(
      "receipts-file-exists",
      `${quote(out)} exists, so it was left alone; choose another name.`,
    );
  }
  try {
    fs.accessSync(folder, fs.constants.W_OK);
  } catch (error) {
    throw fileError("write to", folder, error);
  }
}

/**
 * Takes receipts as JSON on one line. A file is whole or absent. They are not synced, since the
 * database can give them again.
 */
export async function writeReceiptFiles(
  out: string,
  groups: AsyncIterable<string[]>,
): Promise<void> {
  const name = `.receipts.${randomBytes(6).toString("hex")}.tmp`;
  const temporary = join(isInLines(out) ? dirname(out) : out, name);
  const secret = { mode: 0o600 };
  // One group is written while the next is made.
  let writing = Promise.resolve();

  async function write(group: string[]): Promise<void> {
    if (isInLines(out)) {
      return appendFile(temporary, group.map((text) => `${text}\n`).join(""), secret);
    }
    for (const text of group) {
      const receipt = JSON.parse(text) as { id: string };
      fs.writeFileSync(temporary, `${JSON.stringify(receipt, null, 2)}\n`, secret);
      fs.renameSync(temporary, join(out, `${receipt.id}.json`));
    }
  }

  try {
    for await (const group of groups) {
      await writing;
      writing = write(group);
      // A failure is reported when it is next awaited.
      writing.catch(() => {});
    }
    await writing;
    if (isInLines(out)) fs.renameSync(temporary, out);
  } catch (error) {
    throw systemCode(error)?.startsWith("E") ? fileError("write to", out, error) : error;
  } finally {
    await writing.catch(() => {});
    fs.rmSync(temporary, { force: true });
  }
}
