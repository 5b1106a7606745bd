/** Reads any number of JSON documents from files, however large, and from folders of them. */
import { createReadStream, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import type { TextDecoder } from "node:util";
import { ForgetbondError, systemCode } from "../protocol/errors";
import { quote } from "../protocol/text";
import { decoderFor, fileError, notText } from "./files";
import { parseJson } from "./json";

export interface Document {
  /** A `ForgetbondError` for a line that is not JSON, so that the lines after it are still read. */
  data: unknown;
  /** Where it stands, for messages. */
  place: string;
}

/** For one line, or for a file that is not in lines. In characters. */
const MAX_LENGTH = 16_000_000;
const NO_DATA = /^\s*(?:$|\/\/|#|```)/;

/**
 * A file holds one document, an array of them, or one on each line. A folder stands for its `.json`
 * and `.jsonl` files, and `-` for standard input. `onRead` is told the bytes read, and of how many.
 */
export async function* readDocuments(
  paths: string[],
  onRead?: (done: number, total: number) => void,
): AsyncGenerator<Document> {
  const files = paths.flatMap(filesAt);
  const total = files.reduce((sum, { size }) => sum + size, 0);
  let done = 0;
  for (const { path } of files) {
    // A pipe has no size.
    yield* documentsIn(path, (bytes) => onRead?.((done += bytes), Math.max(done, total)));
  }
}

function filesAt(path: string): { path: string; size: number }[] {
  if (path === "-") return [{ path, size: 0 }];
  try {
    const stats = statSync(path);
    if (!stats.isDirectory()) return [{ path, size: stats.size }];
    return readdirSync(path)
      .filter((name) => /^[^.].*\.jsonl?$/i.test(name))
      .sort()
      .map((name) => ({ path: join(path, name), size: statSync(join(path, name)).size }));
  } catch (error) {
    throw fileError("read", path, error);
  }
}

async function* documentsIn(
  path: string,
  onRead: (bytes: number) => void,
): AsyncGenerator<Document> {
  const name = quote(path);
  let isInLines: boolean | undefined;
  let [whole, number] = ["", 0];

  for await (const lines of linesIn(path, onRead)) {
    for (const line of lines) {
      number++;
      const hasData = !NO_DATA.test(line);
      if (hasData) isInLines ??= isObject(line);
      if (!isInLines) whole += `${line}\n`;
      else if (hasData) yield { data: parseLine(line), place: `${name}, line ${number}` };
    }
    if (whole.length > MAX_LENGTH) throw tooLong(path);
  }
  if (isInLines) return;

  const data = parseJson(whole, name);
  if (!Array.isArray(data)) yield { data, place: name };
  else {
    yield* data.map((entry: unknown, index) => ({
      data: entry,
      place: `${name}, entry ${index + 1}`,
    }));
  }
}

function isObject(line: string): boolean {
  return line.trimStart().startsWith("{") && !(parseLine(line) instanceof ForgetbondError);
}

function parseLine(line: string): unknown {
  try {
    return JSON.parse(line);
  } catch {
    // The lenient parser is much slower, so it gets only what the strict one refuses.
  }
  try {
    return parseJson(line.trim().replace(/,$/, ""), "");
  } catch {
    return new ForgetbondError("BAD_FILE", "The line is not valid JSON.");
  }
}

async function* linesIn(path: string, onRead: (bytes: number) => void): AsyncGenerator<string[]> {
  const chunks = (path === "-" ? process.stdin : createReadStream(path)) as AsyncIterable<Buffer>;
  let decoder: TextDecoder | undefined;
  let rest = "";
  try {
    for await (const chunk of chunks) {
      onRead(chunk.length);
      decoder ??= decoderFor(chunk);
      const text = decoder.decode(chunk, { stream: true });
      if (rest.length > MAX_LENGTH) throw tooLong(path);
      // A carriage return at the very end may be half of a line break.
      const lines = /[\r\n]/.test(text) ? (rest + text).split(/\r\n|\n|\r(?!$)/) : [rest + text];
      rest = lines.pop() ?? "";
      yield lines;
    }
    yield [rest + (decoder?.decode() ?? "")];
  } catch (error) {
    if (error instanceof ForgetbondError) throw error;
    const isUndecodable = systemCode(error) === "ERR_ENCODING_INVALID_ENCODED_DATA";
    throw isUndecodable ? notText(path) : fileError("read", path, error);
  }
}

function tooLong(path: string): ForgetbondError {
  return new ForgetbondError(
    "BAD_FILE",
    `${quote(path)} has a JSON value above the limit of 16 MB; put each entry on a line of its own.`,
  );
}
