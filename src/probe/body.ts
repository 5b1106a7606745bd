import { createHash } from "node:crypto";
import { type Readable, type Transform, Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { createBrotliDecompress, createGunzip, createInflate } from "node:zlib";

export interface Digest {
  sha256: string;
  size: number;
}

/** Why no whole body could be had. The message names neither the URL nor its host. */
export class NoAnswer extends Error {}

const DECODERS = new Map<string, () => Transform>([
  ["gzip", createGunzip],
  ["x-gzip", createGunzip],
  ["deflate", createInflate],
  ["br", createBrotliDecompress],
]);
const MAX_ENCODINGS = 2;

/** Hashes a stream in constant memory, after undoing its `Content-Encoding`. */
export async function digestBody(
  body: Readable,
  {
    encoding = "",
    maxBytes,
    signal,
  }: { encoding?: string; maxBytes: number; signal?: AbortSignal },
): Promise<Digest> {
  const hash = createHash("sha256");
  let size = 0;
  const sink = new Writable({
    write(chunk: Buffer, _encoding, done): void {
      size += chunk.length;
      hash.update(chunk);
      done(size > maxBytes ? new NoAnswer(`the content is larger than ${maxBytes} bytes`) : null);
    },
  });
  await pipeline([body, ...decodersFor(encoding), sink], { signal });
  return { sha256: hash.digest("hex"), size };
}

function decodersFor(header: string): Transform[] {
  const names = header
    .toLowerCase()
    .split(/[\s,]+/)
    .filter((name) => name !== "" && name !== "identity");
  return names.reverse().map((name) => {
    const create = names.length <= MAX_ENCODINGS ? DECODERS.get(name) : undefined;
    if (!create) throw new NoAnswer("the content is compressed in a way that cannot be read");
    return create();
  });
}
