/** From a file's bytes to text, without guessing at a code page. */
import { isUtf8 } from "node:buffer";
import { TextDecoder } from "node:util";
import * as iconv from "iconv-lite";
import { ForgetbondError, badFile } from "../../base/errors";

/**
 * A byte that is not text becomes a private-use character that holds its value. So it does no harm
 * in a column that is ignored, and is noticed in one that is not.
 */
const STRAY_BASE = 0x10fe00;
const STRAY = /[\u{10fe80}-\u{10feff}]/gu;
/** Stands for a byte that the named encoding does not have. Nor does Windows-1252. */
const UNDEFINED_BYTE = 0x81;
const HEAD_BYTES = 4096;

const MARKS: [hex: string, encoding: string][] = [
  ["efbbbf", "utf-8"],
  ["fffe0000", "utf-32le"],
  ["0000feff", "utf-32be"],
  ["fffe", "utf-16le"],
  ["feff", "utf-16be"],
];
const SAVE_AS_CSV = 'save the sheet as "CSV UTF-8", and give that file';
const CONTAINERS: [hex: string, cause: string][] = [
  ["504b0304", `is a workbook (.xlsx, .ods, .numbers) or a ZIP archive; ${SAVE_AS_CSV}`],
  ["d0cf11e0", `is an Excel workbook (.xls, or one with a password); ${SAVE_AS_CSV}`],
  ["1f8b", "is compressed; unpack it first"],
  ["255044462d", `is a PDF; ${SAVE_AS_CSV}`],
];

/** Takes the next bytes, or undefined at the end. */
type Decoder = (bytes?: Buffer) => string;

export function hasStrayBytes(text: string): boolean {
  return text.search(STRAY) >= 0;
}

/** For text in which a wrong letter can only make it unreadable: a date, an amount, a heading. */
export function asWestern(text: string): string {
  return text.replace(STRAY, (stray) =>
    iconv.decode(Buffer.of((stray.codePointAt(0) ?? 0) - STRAY_BASE), "windows-1252"),
  );
}

/** A byte order mark beats `encoding`. `name` stands for the file in messages. */
export async function* decode(
  chunks: AsyncIterable<Buffer>,
  name: string,
  encoding?: string,
): AsyncGenerator<string> {
  let head = Buffer.alloc(0);
  let decoder: Decoder | undefined;
  for await (const chunk of chunks) {
    if (decoder) {
      yield decoder(chunk);
      continue;
    }
    // A pipe may bring the first bytes one at a time.
    head = Buffer.concat([head, chunk]);
    if (head.length >= HEAD_BYTES) yield start();
  }
  if (!decoder) yield start();
  yield decoder?.() ?? "";

  function start(): string {
    decoder = decoderOf(head, name, encoding);
    return decoder(head).replace(/^\ufeff+/, "");
  }
}

function decoderOf(head: Buffer, name: string, named: string | undefined): Decoder {
  const start = head.toString("hex", 0, 8);
  const container = CONTAINERS.find(([hex]) => start.startsWith(hex));
  if (container) throw badFile("sheet-is-binary-format", `${name} ${container[1]}.`);

  const encoding = MARKS.find(([hex]) => start.startsWith(hex))?.[1] ?? utf16In(head) ?? named;
  if (encoding === undefined || /^utf.?8$/i.test(encoding)) return utf8Decoder();
  if (encoding === "utf-16le" || encoding === "utf-16be") return utf16Decoder(encoding, name);
  const decoder = iconv.getDecoder(encoding);
  const stray = String.fromCodePoint(STRAY_BASE + UNDEFINED_BYTE);
  return (bytes) =>
    ((bytes ? decoder.write(bytes) : decoder.end()) ?? "").replaceAll("\ufffd", stray);
}

/** Text has no zero bytes, except for the halves of ASCII characters in UTF-16. */
function utf16In(head: Buffer): string | undefined {
  const bytes = head.subarray(0, HEAD_BYTES);
  const zeros = (parity: number): number =>
    bytes.filter((byte, index) => byte === 0 && index % 2 === parity).length;
  const even = zeros(0);
  const odd = zeros(1);
  if (Math.abs(even - odd) <= bytes.length / 16) return undefined;
  return odd > even ? "utf-16le" : "utf-16be";
}

function utf16Decoder(encoding: string, name: string): Decoder {
  const decoder = new TextDecoder(encoding, { fatal: true });
  return (bytes) => {
    try {
      return decoder.decode(bytes, { stream: bytes !== undefined });
    } catch (error) {
      throw new ForgetbondError(
        "BAD_FILE",
        `${name} starts as UTF-16, but is cut off or damaged; save it again.`,
        { reason: "sheet-utf16-damaged", cause: error },
      );
    }
  };
}

function utf8Decoder(): Decoder {
  let rest: Buffer = Buffer.alloc(0);
  return (chunk) => {
    const bytes = chunk ? Buffer.concat([rest, chunk]) : rest;
    const end = chunk ? wholeLength(bytes) : bytes.length;
    rest = bytes.subarray(end);
    const whole = bytes.subarray(0, end);
    return isUtf8(whole) ? whole.toString() : withStrays(whole);
  };
}

/** Up to a character at the end whose last bytes are yet to come. */
function wholeLength(bytes: Buffer): number {
  for (let back = 1; back <= 3; back++) {
    if (lengthFrom(bytes.at(-back) ?? 0) > back) return bytes.length - back;
  }
  return bytes.length;
}

function withStrays(bytes: Buffer): string {
  let text = "";
  let start = 0;
  for (let at = 0; at < bytes.length;) {
    const byte = bytes.readUInt8(at);
    const length = lengthFrom(byte);
    if (byte < 0x80 || isUtf8(bytes.subarray(at, at + length))) at += length;
    else {
      text += bytes.toString("utf8", start, at) + String.fromCodePoint(STRAY_BASE + byte);
      at++;
      start = at;
    }
  }
  return text + bytes.toString("utf8", start);
}

/** How many bytes a UTF-8 character has that starts with this one. */
function lengthFrom(byte: number): number {
  if (byte >= 0xf0) return 4;
  if (byte >= 0xe0) return 3;
  return byte >= 0xc0 ? 2 : 1;
}
