import { randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { dirname, resolve } from "node:path";
import { TextDecoder } from "node:util";
import { ForgetbondError, badFile, systemCode } from "../../base/errors";
import { quote } from "../../base/text";

/** For requests, fingerprints, keystores and settings, which are a few kilobytes at most. */
const MAX_FILE_BYTES = 256 * 1024;

const CAUSES: Record<string, string> = {
  ENOENT: "no such file or folder",
  EISDIR: "it is a folder",
  ENOTDIR: "part of its path is not a folder",
  EACCES: "permission denied",
  EPERM: "permission denied",
  EROFS: "the disk is read-only",
  ENOSPC: "the disk is full",
  EEXIST: "it already exists",
};

/** The error codes of a disk without hard links, such as a FAT memory stick. */
const NO_LINKS = ["EPERM", "ENOTSUP", "EOPNOTSUPP", "ENOSYS", "EISDIR"];

export function fileError(verb: string, path: string, error: unknown): ForgetbondError {
  const code = systemCode(error) ?? "unknown cause";
  return new ForgetbondError(
    "BAD_FILE",
    `Cannot ${verb} ${quote(path)}: ${CAUSES[code] ?? code}.`,
    {
      reason: "file-access-failed",
      details: { action: verb, systemCode: systemCode(error) },
      cause: error,
    },
  );
}

/**
 * Reads a small text file as editors and shells save it: UTF-8 or UTF-16, with or without a byte
 * order mark. `-` is standard input.
 */
export function readText(path: string, limit = MAX_FILE_BYTES): string {
  const bytes = readBytes(path, limit);
  try {
    return decoderFor(bytes).decode(bytes);
  } catch (error) {
    throw notText(path, error);
  }
}

/** `limit` is a whole number of kilobytes or megabytes. */
export function readBytes(path: string, limit: number): Buffer {
  const buffer = Buffer.alloc(limit + 1);
  let length = 0;
  // Reading into a bounded buffer also works for pipes and devices, which have no size.
  const fill = (file: number): void => {
    while (length < buffer.length) {
      const read = readWhenReady(file, buffer, length);
      if (read === 0) return;
      length += read;
    }
  };
  try {
    if (path === "-") fill(0);
    else withFile(fs.openSync(path, "r"), fill);
  } catch (error) {
    throw fileError("read", path, error);
  }
  if (length <= limit) return buffer.subarray(0, length);
  const size = limit < 2 ** 20 ? `${limit / 2 ** 10} kB` : `${limit / 2 ** 20} MB`;
  throw badFile("file-too-large", `${quote(path)} is larger than the limit of ${size}.`, {
    maxBytes: limit,
  });
}

export function notText(path: string, cause?: unknown): ForgetbondError {
  return new ForgetbondError("BAD_FILE", `${quote(path)} is not text in UTF-8 or UTF-16.`, {
    reason: "file-not-text",
    cause,
  });
}

/** A pipe that Node.js has touched does not block, and says EAGAIN until its writer is ready. */
function readWhenReady(file: number, buffer: Buffer, offset: number): number {
  for (;;) {
    try {
      return fs.readSync(file, buffer, offset, buffer.length - offset, null);
    } catch (error) {
      if (systemCode(error) !== "EAGAIN") throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
    }
  }
}

/** The decoder for a file that starts with these bytes. */
export function decoderFor(bytes: Buffer): TextDecoder {
  return new TextDecoder(encodingOf(bytes), { fatal: true });
}

function encodingOf(bytes: Buffer): string {
  // These files start with ASCII, so a zero among the first two bytes also means UTF-16.
  if ((bytes[0] === 0xff && bytes[1] === 0xfe) || bytes[1] === 0) return "utf-16le";
  if ((bytes[0] === 0xfe && bytes[1] === 0xff) || bytes[0] === 0) return "utf-16be";
  return "utf-8";
}

/** Writes a file that only its owner can read. It is whole and on disk when this returns. */
export function writeSecret(path: string, text: string, { replace = true } = {}): void {
  const temporary = `${path}.${randomBytes(6).toString("hex")}.tmp`;
  try {
    withFile(fs.openSync(temporary, "wx", 0o600), (file) => {
      try {
        fs.writeFileSync(file, text);
        fs.fsyncSync(file);
        if (replace) fs.renameSync(temporary, path);
        else linkNew(temporary, path);
      } finally {
        fs.rmSync(temporary, { force: true });
      }
    });
    syncFolder(dirname(path));
  } catch (error) {
    throw fileError("write", path, error);
  }
}

/** Gives a finished file a name that must be free. The caller removes `temporary`, if it is left. */
export function linkNew(temporary: string, path: string): void {
  try {
    // Unlike a rename, a link fails if the name is taken.
    fs.linkSync(temporary, path);
    return;
  } catch (error) {
    if (!NO_LINKS.includes(systemCode(error) ?? "")) throw error;
  }
  // An empty file takes the name first, so that the rename replaces nobody else's.
  fs.writeFileSync(path, "", { flag: "wx", mode: 0o600 });
  try {
    fs.renameSync(temporary, path);
  } catch (error) {
    fs.rmSync(path, { force: true });
    throw error;
  }
}

/** Creates an empty file that only its owner can read, or makes an existing one so. */
export function ensureSecretFile(path: string): void {
  ensureFolder(dirname(path));
  try {
    // An existing database is not opened: closing it would drop this process's SQLite locks.
    if (!fs.existsSync(path)) {
      withFile(fs.openSync(path, "a", 0o600), fs.fsyncSync);
      syncFolder(dirname(path));
    }
    const stats = fs.statSync(path);
    if (stats.isFile() && stats.mode & 0o077) fs.chmodSync(path, 0o600);
  } catch (error) {
    throw fileError("write", path, error);
  }
}

export function ensureFolder(path: string): void {
  try {
    const folder = resolve(path);
    const first = fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
    // A new folder survives a power cut only once its parent has been synced.
    for (let made = folder; first && made.startsWith(first); made = dirname(made)) {
      syncFolder(dirname(made));
    }
  } catch (error) {
    throw fileError("create the folder", path, error);
  }
}

export function syncFolder(path: string): void {
  // Windows cannot open a folder as a file.
  if (process.platform !== "win32") withFile(fs.openSync(path, "r"), fs.fsyncSync);
}

function withFile(file: number, work: (file: number) => void): void {
  try {
    work(file);
  } finally {
    fs.closeSync(file);
  }
}
