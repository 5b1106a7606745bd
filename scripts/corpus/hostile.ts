/** Answers that would cost a careless client all of its time or memory. */
import type { RequestListener } from "node:http";
import { Readable, pipeline } from "node:stream";
import { brotliCompressSync, constants, crc32, deflateSync, gzipSync } from "node:zlib";
import { times } from "./random";

const MIB = 2 ** 20;

export const send =
  (body: Buffer | string, headers: Record<string, string> = {}): RequestListener =>
  (_request, response) =>
    void response.writeHead(200, headers).end(body);

/** Streams `count` copies of a chunk, as fast as they are taken. */
export const repeat =
  (chunk: Buffer, count: number): RequestListener =>
  (_request, response) => {
    function* chunks(): Generator<Buffer> {
      for (let sent = 0; sent < count; sent++) yield chunk;
    }
    pipeline(Readable.from(chunks()), response, () => {});
  };

/** A valid black-and-white PNG, which is tiny whatever its size in pixels. */
function pixelBomb(side: number): Buffer {
  const word = (value: number): Buffer => Buffer.from(value.toString(16).padStart(8, "0"), "hex");
  function chunk(name: string, data: Buffer): Buffer {
    const named = Buffer.concat([Buffer.from(name), data]);
    return Buffer.concat([word(data.length), named, word(crc32(named))]);
  }
  return Buffer.concat([
    Buffer.from("89504e470d0a1a0a", "hex"),
    chunk("IHDR", Buffer.concat([word(side), word(side), Buffer.of(1, 0, 0, 0, 0)])),
    chunk("IDAT", deflateSync(Buffer.alloc(side * (1 + side / 8)))),
    chunk("IEND", Buffer.alloc(0)),
  ]);
}

/** Asks for a window of 1 GiB, and fills 4 GiB with blocks of one repeated byte. */
function zstdBomb(): Buffer {
  const block = (isLast: boolean): Buffer => Buffer.of(isLast ? 3 : 2, 0, 0x10, 0x41);
  return Buffer.concat([
    Buffer.from("28b52ffd00a0", "hex"),
    ...times(32_767, () => block(false)),
    block(true),
  ]);
}

const HTML = { "content-type": "text/html" };

/** Each is built on demand. `against` is the kind of fingerprint that makes a probe work hardest. */
export const HOSTILE: Record<string, { against: "image" | "text"; make(): RequestListener }> = {
  "slow drip": {
    against: "text",
    make: () => (_request, response) => {
      const timer = setInterval(() => response.write("."), 100);
      response.on("close", () => clearInterval(timer));
    },
  },
  "endless body": { against: "text", make: () => repeat(Buffer.alloc(MIB, "x"), Infinity) },
  "gzip bomb": {
    against: "text",
    make() {
      const member = gzipSync(Buffer.alloc(16 * MIB));
      return send(Buffer.concat(times(256, () => member)), { "content-encoding": "gzip" });
    },
  },
  "Brotli bomb": {
    against: "text",
    make() {
      const params = { [constants.BROTLI_PARAM_QUALITY]: 4, [constants.BROTLI_PARAM_LGWIN]: 24 };
      return send(brotliCompressSync(Buffer.alloc(256 * MIB), { params }), {
        "content-encoding": "br",
      });
    },
  },
  "zstd bomb": { against: "text", make: () => send(zstdBomb(), { "content-encoding": "zstd" }) },
  "pixel bomb": { against: "image", make: () => send(pixelBomb(24_000)) },
  "deep HTML": { against: "text", make: () => send("<div>".repeat(1_000_000), HTML) },
  "wide HTML": { against: "text", make: () => send("<p>a</p>".repeat(1_000_000), HTML) },
  "million attributes": {
    against: "text",
    make: () => send(`<p ${times(1_000_000, (at) => `a${at}`).join(" ")}>`, HTML),
  },
  "deep JSON": {
    against: "text",
    make: () => send("[".repeat(8_000_000), { "content-type": "application/json" }),
  },
};
