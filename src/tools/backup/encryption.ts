/** A backup's envelope: an age file with a passphrase, which any implementation of age opens. */
import { type FileHandle, open } from "node:fs/promises";
import * as web from "node:stream/web";
import { ForgetbondError, badFile } from "../../base/errors";
import { quote } from "../../base/text";
import { fileError } from "../../infrastructure/files/files";

export interface SealedFile {
  /** The plain bytes, from the start. Each piece is authenticated before it is given. */
  read(onRead: (done: number, total: number) => void): AsyncIterable<Uint8Array>;
  close(): Promise<void>;
}

/** The base-2 logarithm of scrypt's N: 256 MiB when writing, and at most 1 GiB when reading. */
const COST = 18;
const MAX_COST = 20;

const MAGIC = "age-encryption.org/v1";
const HEADER = /^age-encryption\.org\/v1\n-> scrypt \S{22} (\d{1,9})\n\S{43}\n--- \S{43}\n/;
const MAX_HEADER_BYTES = 256;
const READ_BYTES = 256 * 1024;

export async function* encrypt(
  plain: AsyncIterable<Uint8Array>,
  password: string,
  cost = COST,
): AsyncGenerator<Uint8Array> {
  const encrypter = new (await import("age-encryption")).Encrypter();
  encrypter.setPassphrase(normalized(password));
  encrypter.setScryptWorkFactor(cost);
  yield* await through(plain, (stream) => encrypter.encrypt(stream));
}

/** Asks for the password only once the file looks like a backup. */
export async function openSealed(
  path: string,
  askPassword: () => Promise<string>,
): Promise<SealedFile> {
  const failed = (error: unknown): never => {
    throw fileError("read", path, error);
  };
  const file = await open(path, "r").catch(failed);
  try {
    const stats = await file.stat();
    if (!stats.isFile()) {
      throw badFile("not-a-backup", `${quote(path)} is a folder or a pipe, not a backup.`);
    }
    const header = headerOf(path, await readAt(file, 0, MAX_HEADER_BYTES).catch(failed));
    const key = await unlock(path, header, await askPassword());

    async function* bytes(onRead: (done: number, total: number) => void): AsyncGenerator<Buffer> {
      for (let position = 0; ;) {
        const piece = await readAt(file, position, READ_BYTES).catch(failed);
        if (piece.length === 0) return;
        position += piece.length;
        onRead(position, stats.size);
        yield piece;
      }
    }
    return { read: (onRead) => decrypt(path, bytes(onRead), key), close: () => file.close() };
  } catch (error) {
    await file.close();
    throw error;
  }
}

function headerOf(path: string, start: Buffer): Buffer {
  const text = start.toString("latin1");
  if (!text.startsWith(MAGIC)) {
    throw badFile("not-a-backup", `${quote(path)} is not a backup from forgetbond.`);
  }
  const match = HEADER.exec(text);
  if (!match) throw damaged(path);
  if (Number(match[1]) > MAX_COST) {
    throw badFile(
      "backup-needs-too-much-memory",
      `${quote(path)} asks for more than the limit of 1 GiB of memory to check its password.`,
    );
  }
  return start.subarray(0, match[0].length);
}

/** Returns the file's key, so that the password is hashed once however often the file is read. */
async function unlock(path: string, header: Buffer, password: string): Promise<Uint8Array> {
  const decrypter = new (await import("age-encryption")).Decrypter();
  decrypter.addPassphrase(normalized(password));
  return decrypter.decryptHeader(header).catch((error: unknown) => {
    if (!(error instanceof Error && error.message.startsWith("no identity"))) {
      throw damaged(path, error);
    }
    throw new ForgetbondError(
      "WRONG_PASSWORD",
      `The password does not open ${quote(path)}; if it is the right one, the file's first bytes are damaged.`,
      { reason: "wrong-backup-password", cause: error },
    );
  });
}

async function* decrypt(
  path: string,
  sealed: AsyncIterable<Uint8Array>,
  key: Uint8Array,
): AsyncGenerator<Uint8Array> {
  const decrypter = new (await import("age-encryption")).Decrypter();
  decrypter.addIdentity({ unwrapFileKey: () => key });
  try {
    yield* await through(sealed, (stream) => decrypter.decrypt(stream));
  } catch (error) {
    throw error instanceof ForgetbondError ? error : damaged(path, error);
  }
}

/** The library's types describe the streams of a browser. Those of Node.js can also be iterated. */
async function through(
  source: AsyncIterable<Uint8Array>,
  transform: (stream: ReadableStream<Uint8Array>) => Promise<unknown>,
): Promise<AsyncIterable<Uint8Array>> {
  const stream: unknown = web.ReadableStream.from(source);
  return (await transform(stream as ReadableStream<Uint8Array>)) as AsyncIterable<Uint8Array>;
}

async function readAt(file: FileHandle, position: number, length: number): Promise<Buffer> {
  const { buffer, bytesRead } = await file.read(Buffer.alloc(length), 0, length, position);
  return buffer.subarray(0, bytesRead);
}

/** Two machines can give the same accented letter as one code point or as two. */
function normalized(password: string): string {
  return password.normalize("NFC");
}

function damaged(path: string, cause?: unknown): ForgetbondError {
  return new ForgetbondError(
    "BAD_FILE",
    `${quote(path)} is damaged or cut off; use another copy.`,
    { reason: "backup-damaged", cause },
  );
}
