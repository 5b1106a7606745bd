import { toJson } from "../src/base/json";
import { printable } from "../src/base/text";
import { clearProgress } from "./progress";

export interface Output {
  /** The command's one result: the document with `--json`, and the lines without. */
  result(document: unknown, lines: string[]): void;
  /** A result that is a file's text. A pipe gets it unchanged, and a terminal gets it escaped. */
  file(document: unknown, text: string): void;
  /** Warnings and progress, always on stderr. */
  note(line: string): void;
  /** A demo's narration: on stdout, or on stderr with `--json`. */
  narrate(...lines: string[]): void;
}

let hasDocument = false;

export function createOutput(json: boolean): Output {
  return {
    result(document, lines) {
      if (!json) write(process.stdout, lines);
      // A command can fail after its result, and stdout must still hold one document.
      else if (!hasDocument) process.stdout.write(`${toJson(document, 2)}\n`);
      hasDocument = true;
    },
    file(document, text) {
      if (json || process.stdout.isTTY) this.result(document, text.trimEnd().split("\n"));
      else process.stdout.write(text);
    },
    note: (line) => write(process.stderr, [line]),
    narrate: (...lines) => write(json ? process.stderr : process.stdout, lines),
  };
}

/** Lines up the cells of each column. */
export function table(rows: string[][], indent = "  "): string[] {
  const widths: number[] = [];
  for (const row of rows) {
    for (const [column, cell] of row.entries()) {
      widths[column] = Math.max(widths[column] ?? 0, cell.length);
    }
  }
  const pad = (cell: string, column: number): string => cell.padEnd(widths[column] ?? 0);
  return rows.map((row) => indent + row.map(pad).join("  ").trimEnd());
}

/** Breaks a sentence between words, for a terminal of ordinary width. */
export function wrap(text: string): string[] {
  return text.match(/\S.{0,94}(?=\s|$)|\S+/g) ?? [];
}

function write(stream: NodeJS.WriteStream, lines: string[]): void {
  clearProgress();
  stream.write(lines.map((line) => `${printable(line)}\n`).join(""));
}

/** Quotes the text if a shell would read it as more than one plain word. */
export function shellWord(text: string): string {
  return /^[\w./:-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}
