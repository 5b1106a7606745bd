/** Writing a secret of any size under a name that must be free. */
import { randomBytes } from "node:crypto";
import { lstatSync } from "node:fs";
import * as fs from "node:fs/promises";
import { dirname } from "node:path";
import { badFile, invalidInput } from "../../base/errors";
import { quote } from "../../base/text";
import { fileError, linkNew, syncFolder } from "./files";

/** Refuses early what `writeNewFile` would refuse only once the work is done. */
export function requireFreeName(path: string): void {
  if (path === "-") {
    throw invalidInput("output-needs-file", "This cannot go to standard output; name a file.");
  }
  let isTaken: boolean;
  try {
    lstatSync(dirname(path));
    isTaken = lstatSync(path, { throwIfNoEntry: false }) !== undefined;
  } catch (error) {
    throw fileError("write", path, error);
  }
  if (isTaken) {
    throw badFile(
      "output-file-exists",
      `${quote(path)} exists and was left as it is; name another file.`,
    );
  }
}

/** The file has mode 0600, and appears only once it is whole and on disk. Returns its size. */
export async function writeNewFile(
  path: string,
  chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
): Promise<number> {
  const temporary = `${path}.${randomBytes(6).toString("hex")}.tmp`;
  // Only the disk's failures become file errors. Those of `chunks` pass through.
  async function onDisk<Result>(work: () => Result | Promise<Result>): Promise<Result> {
    try {
      return await work();
    } catch (error) {
      throw fileError("write", path, error);
    }
  }

  const file = await onDisk(() => fs.open(temporary, "wx", 0o600));
  let size = 0;
  try {
    try {
      for await (const chunk of chunks) {
        await onDisk(() => file.appendFile(chunk));
        size += chunk.length;
      }
      await onDisk(() => file.sync());
    } finally {
      await file.close();
    }
    await onDisk(() => linkNew(temporary, path));
  } finally {
    await fs.rm(temporary, { force: true });
  }
  await onDisk(() => syncFolder(dirname(path)));
  return size;
}
