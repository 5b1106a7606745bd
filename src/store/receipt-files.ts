/** Where receipts are written: a file for each in a folder, or a line for each in one file. */
import { randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { ForgetbondError } from "../protocol/errors";
import { quote } from "../protocol/text";
import { ensureFolder, fileError } from "./files";

export interface ReceiptText {
  id: string;
  text: string;
}

export function isInLines(out: string): boolean {
  return /\.jsonl$/i.test(out);
}

/** Finds out, before any money moves, that the receipts can be written and will replace nothing. */
export function checkDestination(out: string): void {
  const folder = isInLines(out) ? dirname(out) : out;
  ensureFolder(folder);
  if (isInLines(out) && fs.existsSync(out)) {
    throw new ForgetbondError(
      "BAD_FILE",
      `${quote(out)} exists, so it was left alone; choose another name.`,
    );
  }
  try {
    fs.accessSync(folder, fs.constants.W_OK);
  } catch (error) {
    throw fileError("write to", folder, error);
  }
}

/** A file is whole or absent. They are not synced, since the database can give them again. */
export async function writeReceiptFiles(
  out: string,
  groups: AsyncIterable<ReceiptText[]>,
): Promise<void> {
  const name = `.receipts.${randomBytes(6).toString("hex")}.tmp`;
  const temporary = join(isInLines(out) ? dirname(out) : out, name);
  const secret = { mode: 0o600 };
  const writing = (work: () => void): void => {
    try {
      work();
    } catch (error) {
      throw fileError("write to", out, error);
    }
  };

  try {
    for await (const group of groups) {
      if (isInLines(out)) {
        writing(() => fs.appendFileSync(temporary, group.map(({ text }) => text).join(""), secret));
        continue;
      }
      for (const { id, text } of group) {
        writing(() => fs.writeFileSync(temporary, text, secret));
        writing(() => fs.renameSync(temporary, join(out, `${id}.json`)));
      }
    }
    if (isInLines(out)) writing(() => fs.renameSync(temporary, out));
  } finally {
    fs.rmSync(temporary, { force: true });
  }
}
