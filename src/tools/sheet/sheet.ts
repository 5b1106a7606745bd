/** Reads the rows of CSV, TSV, JSON and JSON Lines files, however large, as people save them. */
import { ForgetbondError, badFile } from "../../base/errors";
import { quote } from "../../base/text";
import { filesIn } from "../../infrastructure/files/documents";
import { type SheetRow, readCells } from "./cells";
import type { Field } from "./columns";
import { decode } from "./decode";
import { ROWS_SEARCHED, findHeader } from "./header";
import { createMarkTracker } from "./marks";
import { createNotes } from "./notes";
import { type SheetOptions, parseSheetOptions } from "./options";
import { readRecords, startsAsJson } from "./records";
import type { RawEntry, RawSheet, Source } from "./source";
import { readTable } from "./table";

/** `place` says where it stands, for messages. A bad entry does not end the reading. */
export type SheetEntry = { place: string } & (
  | { row: SheetRow }
  /** A request or a receipt, as parsed JSON. */
  | { document: unknown }
  | { error: ForgetbondError }
);

export interface ReadOptions extends SheetOptions {
  /** The fields to read. Every other column is ignored, whatever it holds. */
  fields: readonly Field[];
  notify?: (message: string) => void;
  /** Is called with the number of bytes read, and their total. */
  onRead?: (done: number, total: number) => void;
}

/** The format and the header are found in this many characters. */
const HEAD_LENGTH = 64 * 1024;
/** How many entries are looked at before the first amount is read. */
const LOOKAHEAD = 10_000;
const SEPARATE_ACCENT = /[a-z][\u0300-\u036f]/i;

/** Gives the entries in groups. A folder stands for its JSON files, and `-` for standard input. */
export async function* readSheets(
  paths: string[],
  options: ReadOptions,
): AsyncGenerator<SheetEntry[]> {
  const reading = parseSheetOptions(options);
  const notes = createNotes(options.notify);
  for (const { path, chunks } of filesIn(paths, options.onRead)) {
    const source = { name: quote(path), fields: options.fields, notify: notes.add };
    const texts = decode(chunks, source.name, reading.encoding);
    try {
      yield* entriesOf(await open(texts, source, path), reading, notes.add);
    } finally {
      await texts.return(undefined);
    }
  }
  notes.finish();
}

/** The content decides the format, since names are often wrong and a pipe has none. */
async function open(
  texts: AsyncGenerator<string>,
  source: Source,
  path: string,
): Promise<RawSheet> {
  let head = "";
  while (head.length < HEAD_LENGTH) {
    const next = await texts.next();
    if (next.done) break;
    head += next.value;
  }
  async function* whole(): AsyncGenerator<string> {
    yield head;
    yield* texts;
  }

  if (startsAsJson(head)) return readRecords(whole(), source);
  const header = findHeader(head);
  if (header) return readTable(whole(), header, source);
  if (head.includes("\0")) {
    throw badFile(
      "sheet-not-text",
      `${source.name} is not text; give CSV, TSV, JSON or JSON Lines.`,
    );
  }
  if (/\.(jsonl?|ndjson)$/i.test(path) || /^\s*([{[]|$)/.test(head)) {
    // Its reader names what is wrong with it.
    return readRecords(whole(), source);
  }
  if (head.trimStart().startsWith("<")) {
    throw badFile(
      "sheet-is-markup",
      `${source.name} is XML or HTML; save the sheet as "CSV UTF-8", and give that file.`,
    );
  }
  throw badFile(
    "sheet-has-no-header",
    `${source.name} has no header: none of its first ${ROWS_SEARCHED} rows names a column url; add a row like url,expires,penalty.`,
  );
}

async function* entriesOf(
  { groups, prefersPoint }: RawSheet,
  options: SheetOptions,
  notify: Source["notify"],
): AsyncGenerator<SheetEntry[]> {
  const marks = createMarkTracker(prefersPoint);
  for await (const group of withLookahead(groups)) {
    if (!options.decimal) marks.observe(group);
    const reading = { ...options, isPointUsual: marks.isPointUsual() };
    yield group.map((entry) => {
      if (!("cells" in entry)) return entry;
      const { place, cells, columns } = entry;
      try {
        marks.requireConsistent(entry);
        const row = readCells(cells, columns, reading);
        if (SEPARATE_ACCENT.test(row.url ?? "")) {
          notify(
            `Warning: the URL in ${place} has an accent as a separate character, as macOS writes file names. It is kept so, and is another URL than one with the accented letter.`,
          );
        }
        return { place, row };
      } catch (error) {
        if (!(error instanceof ForgetbondError)) throw error;
        return { place, error };
      }
    });
  }
}

async function* withLookahead(groups: AsyncIterable<RawEntry[]>): AsyncGenerator<RawEntry[]> {
  let first: RawEntry[] | undefined = [];
  for await (const group of groups) {
    if (first) first = first.concat(group);
    if (first && first.length < LOOKAHEAD) continue;
    yield first ?? group;
    first = undefined;
  }
  if (first) yield first;
}
