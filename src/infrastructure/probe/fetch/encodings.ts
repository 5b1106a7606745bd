import { type Transform, pipeline } from "node:stream";
import { createBrotliDecompress, createGunzip, createInflate, createInflateRaw } from "node:zlib";
import { NoAnswer } from "../../http/no-answer";
import { LIMITS, formatBytes } from "../limits";

type Chunks = AsyncIterable<Uint8Array>;

const MAX_LAYERS = 3;

const DECODERS = new Map<string, (source: Chunks) => Chunks>([
  ["gzip", (source) => through(source, () => createGunzip())],
  ["x-gzip", (source) => through(source, () => createGunzip())],
  // Some servers send "deflate" without the zlib wrapper, whose first byte ends in 8.
  [
    "deflate",
    (source) =>
      through(source, (first) => (first % 16 === 8 ? createInflate() : createInflateRaw())),
  ],
  ["br", (source) => through(source, () => createBrotliDecompress())],
  ["zstd", unzstd],
]);

/** Undoes a `Content-Encoding`. Like a browser, it passes over names that it does not know. */
export function decode(body: Chunks, header = ""): Chunks {
  const decoders = namesIn(header).flatMap((name) => DECODERS.get(name) ?? []);
  if (decoders.length > MAX_LAYERS) throw new NoAnswer("the content is compressed too many times");
  return decoders.reduceRight((source, decoder) => decoder(source), body);
}

export function hasUnknownEncoding(header = ""): boolean {
  return namesIn(header).some((name) => !DECODERS.has(name));
}

function namesIn(header: string): string[] {
  return header
    .toLowerCase()
    .split(/[\s,]+/)
    .filter((name) => !["", "identity", "none", "utf-8"].includes(name));
}

/** An empty body stays empty, whatever its header says. */
async function* through(source: Chunks, create: (firstByte: number) => Transform): Chunks {
  const iterator = source[Symbol.asyncIterator]();
  const first = await iterator.next();
  if (first.done) return;
  const head = first.value;
  async function* whole(): Chunks {
    yield head;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  // A failure destroys the last stream, and so reaches whoever reads it.
  yield* pipeline(whole(), create(head[0] ?? 0), () => {});
}

/**
 * Node.js 20 has no zstd. Decoding in one piece, into a buffer of our size, keeps a frame's header
 * from deciding how much memory is taken. It is never asked for, so large files do not come this way.
 */
async function* unzstd(source: Chunks): Chunks {
  const failure = new NoAnswer(
    `the zstd content is damaged, cut off, or larger than ${formatBytes(LIMITS.keptBytes)}`,
  );
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of source) {
    size += chunk.length;
    if (size > LIMITS.keptBytes) throw failure;
    chunks.push(chunk);
  }
  if (size === 0) return;
  const { ZSTDDecoder } = await import("zstddec");
  const decoder = new ZSTDDecoder();
  await decoder.init();
  const decoded = decoder.decode(Buffer.concat(chunks), LIMITS.keptBytes);
  // The decoder reports a failure as an empty result.
  if (decoded.length === 0) throw failure;
  yield decoded;
}
