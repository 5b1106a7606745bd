/**
 * Reads an answer as leniently as a browser does, which neither undici nor Node's own parser will.
 * Where an answer ends is then a matter of opinion, so its connection carries this one request and
 * is closed: nothing can pass for a second answer.
 */
import { Readable } from "node:stream";
import type { FetchOptions, Stop } from "../../http/connections";
import { NoAnswer } from "../../http/no-answer";
import { openSecureSocket, openSocket } from "../../http/own-socket";
import { LIMITS } from "../limits";
import type { Reply } from "./answer";

type Fields = Partial<Record<string, string[]>>;

interface Reader {
  /** The next line without its end, which is LF or CRLF. */
  line(): Promise<string>;
  /** That many bytes, or with `Infinity` all that come. */
  bytes(count: number): AsyncIterable<Buffer>;
}

/** `ca` replaces the trusted certificates. The server is verified either way. */
export async function sendLeniently(
  url: URL,
  headers: Record<string, string>,
  options: FetchOptions & { ca?: string[] },
  stop: Stop,
): Promise<Reply> {
  const socket =
    url.protocol === "https:"
      ? await openSecureSocket(url, options, stop, { ca: options.ca })
      : await openSocket(url, options, stop);
  const fields = Object.entries({ host: url.host, connection: "close", ...headers });
  const lines = [
    `GET ${url.pathname}${url.search} HTTP/1.1`,
    ...fields.map(([name, value]) => `${name}: ${printable(value)}`),
  ];
  socket.write(`${lines.join("\r\n")}\r\n\r\n`, "latin1");
  try {
    const reply = await readReply(socket);
    reply.body.on("close", () => socket.destroy());
    return reply;
  } catch (error) {
    socket.destroy();
    throw error;
  }
}

export async function readReply(chunks: AsyncIterable<Buffer>): Promise<Reply> {
  const reader = createReader(chunks);
  let lines: string[] = [];
  for (let size = 0; size <= LIMITS.headerBytes;) {
    const line = await reader.line();
    size += line.length + 1;
    if (line !== "") lines.push(line);
    if (line !== "" || lines.length === 0) continue;

    const [first = "", ...rest] = lines;
    const statusCode = statusOf(first);
    lines = [];
    // An interim answer, such as early hints, comes before the real one.
    if (statusCode < 200) continue;
    const headers = fieldsOf(rest);
    const body = Readable.from(bodyOf(reader, statusCode, headers), { objectMode: false });
    return { statusCode, headers, body };
  }
  throw invalid("its headers are too long");
}

function statusOf(line: string): number {
  const status = /^\s{0,4}HTTP\/\d(?:\.\d)?[ \t]+([1-9]\d\d)(?!\d)/i.exec(line)?.[1];
  if (status === undefined) throw invalid("it has no status line");
  return Number(status);
}

/** Joins folded lines, and drops those that are no headers. */
function fieldsOf(lines: string[]): Fields {
  const fields = Object.create(null) as Fields;
  const unfolded = lines.join("\n").replace(/\n[ \t]+/g, " ");
  for (const line of unfolded.split("\n")) {
    const [, name, value] = /^([\w!#$%&'*+.^`|~-]+)[ \t]*:(.*)$/s.exec(line) ?? [];
    if (name === undefined || value === undefined) continue;
    const values = (fields[name.toLowerCase()] ??= []);
    values.push(printable(value).trim());
  }
  return fields;
}

/** Chunks overrule a length. Two lengths that differ are refused, as browsers refuse them. */
function bodyOf(reader: Reader, status: number, fields: Fields): AsyncIterable<Buffer> {
  const listIn = (name: string): string[] =>
    (fields[name] ?? []).flatMap((value) => value.split(",").map((it) => it.trim().toLowerCase()));
  const lengths = new Set(listIn("content-length"));
  // Only the header that does frame the body stays, since a verdict depends on there being one.
  delete fields["content-length"];
  if (status === 204 || status === 304) return reader.bytes(0);
  if (listIn("transfer-encoding").includes("chunked")) return unchunk(reader);
  delete fields["transfer-encoding"];

  if (lengths.size > 1) throw invalid("it gives two lengths");
  const [length = ""] = lengths;
  if (!/^\d{1,15}$/.test(length)) return reader.bytes(Infinity);
  fields["content-length"] = [length];
  return reader.bytes(Number(length));
}

async function* unchunk(reader: Reader): AsyncIterable<Buffer> {
  for (;;) {
    const digits = /^([\da-f]{1,12})[ \t]*(;|$)/i.exec(await reader.line())?.[1];
    if (digits === undefined) throw invalid("a chunk has no size");
    const size = parseInt(digits, 16);
    if (size === 0) return;
    yield* reader.bytes(size);
    if ((await reader.line()) !== "") throw invalid("a chunk is longer than it says");
  }
}

function createReader(chunks: AsyncIterable<Buffer>): Reader {
  const source = chunks[Symbol.asyncIterator]();
  let held: Buffer = Buffer.alloc(0);

  /** Whether there is anything left to read. */
  async function fill(): Promise<boolean> {
    while (held.length === 0) {
      const next = await source.next();
      if (next.done) return false;
      held = next.value;
    }
    return true;
  }

  function take(count: number): Buffer {
    const taken = held.subarray(0, count);
    held = held.subarray(taken.length);
    return taken;
  }

  async function line(): Promise<string> {
    let text = "";
    while (text.length <= LIMITS.headerBytes) {
      if (!(await fill())) throw cutOff();
      const end = held.indexOf("\n");
      text += take(end < 0 ? held.length : end + 1).toString("latin1");
      if (end >= 0) return text.slice(0, text.endsWith("\r\n") ? -2 : -1);
    }
    throw invalid("a line is too long");
  }

  async function* bytes(count: number): AsyncIterable<Buffer> {
    let left = count;
    while (left > 0 && (await fill())) {
      const piece = take(left);
      left -= piece.length;
      yield piece;
    }
    if (left > 0 && count !== Infinity) throw cutOff();
  }

  return { line, bytes };
}

function printable(value: string): string {
  return value.replace(/[^ -~\x80-\xff]/g, " ");
}

function cutOff(): NoAnswer {
  return new NoAnswer("the answer was cut off, or is not valid HTTP", true);
}

function invalid(why: string): NoAnswer {
  return new NoAnswer(`the answer is not valid HTTP (${why})`, true);
}
