/** The rows of a CSV or TSV file, without the titles, totals and gaps that surround them. */
import { isDeepStrictEqual } from "node:util";
import { CsvError, parse } from "csv-parse";
import { ForgetbondError, badFile, inContext, invalidInput } from "../../base/errors";
import { plainWords } from "./cells";
import {
  type Column,
  type Field,
  type Layout,
  type Qualities,
  layoutOf,
  qualitiesOf,
} from "./columns";
import { type Header, MAX_ROW_LENGTH, isUrl, parsingBy } from "./header";
import { warnOfIgnored } from "./ignored";
import type { RawEntry, RawSheet, Source } from "./source";

const TOTAL = /^((grand |sub-?)?totals?|sum|summe|gesamt|totale?|totaal):?$/i;
/** `//example.org/a` is a URL that lacks its scheme. */
const REMARK = /^(# |#$|\/\/(?![\w-]+[.:]\w)|```)/;
const PART_OF_URL = /[a-z]\.[a-z]|\//i;
/** As databases export it. */
const NULL = /^(NULL|\\N)$/;
/** Anything can stand in these, so nothing would show that a cell was cut in two. */
const FREE_TEXT: Field[] = ["url", "prefix", "quote", "token"];

export function readTable(texts: AsyncIterable<string>, header: Header, source: Source): RawSheet {
  return { prefersPoint: header.delimiter === ",", groups: rowGroups(texts, header, source) };
}

async function* rowGroups(
  texts: AsyncIterable<string>,
  header: Header,
  source: Source,
): AsyncGenerator<RawEntry[]> {
  const shown = (row: number): number => (header.hasHiddenRow ? row - 1 : row);
  const placeOf = (row: number): string => `${source.name}, row ${shown(row)}`;
  let { columns } = layoutAt(placeOf(header.row), header, source);
  let row = 0;
  let mayHoldUnits = header.row > 0;
  if (header.earlierItem !== undefined) {
    throw badFile(
      "row-above-header",
      `${placeOf(header.earlierItem)} looks like an item, but the header is below it, in row ${shown(header.row)}; put one header above all the items.`,
    );
  }
  if (header.strayRow !== undefined) {
    source.notify(`Warning: ${placeOf(header.strayRow)} is above the header, and is left out.`);
  }

  function entryOf(raw: string[]): RawEntry | undefined {
    row++;
    if (row <= header.row) return undefined;
    const cells = raw.map(unwrapped);
    const place = placeOf(row);
    try {
      if (!isItem(cells, place)) return undefined;
      requireWhole(cells, columns, header);
      // A spreadsheet can save thousands of empty columns, and many rows are held at once.
      cells.length = cells.findLastIndex((cell) => cell !== "") + 1;
      return { place, cells, columns };
    } catch (error) {
      if (!(error instanceof ForgetbondError)) throw error;
      return { place, error };
    }
  }

  /** Whatever is left out and could have been meant as an item is named. */
  function isItem(cells: string[], place: string): boolean {
    if (cells.some((cell) => /[\r\n]/.test(cell) && holdsRow(cell, header))) {
      throw invalidInput(
        "sheet-quote-not-closed",
        "A cell holds the rows below it, so a quotation mark in it is not closed.",
      );
    }
    if (isUrl(cells[indexOf("url", columns)])) {
      mayHoldUnits = false;
      return true;
    }
    const [first, second] = cells.map(plainWords).filter((cell) => cell !== "" && cell !== "\x1a");
    if (first === undefined || isHeader(cells, header)) return false;
    if (REMARK.test(first) && !cells.some(isUrl)) {
      if (second !== undefined) source.notify(`${place} is a comment, and is left out.`);
      return false;
    }
    const units = mayHoldUnits ? unitsIn(cells, columns) : undefined;
    mayHoldUnits = false;
    if (!units && !isFooter(cells, columns)) return true;
    if (units?.some((unit) => Object.keys(unit).length > 0)) columns = withUnits(columns, units);
    else source.notify(`${place} is no item, and is left out.`);
    return false;
  }

  try {
    for await (const records of recordsIn(texts, header.delimiter)) {
      yield records.map(entryOf).filter((entry) => entry !== undefined);
    }
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    yield [{ place: placeOf(row + 1), error: unreadableRow(error) }];
  }
}

function unreadableRow(cause: CsvError): ForgetbondError {
  if (cause.code !== "CSV_MAX_RECORD_SIZE") {
    return new ForgetbondError("INVALID_INPUT", "A quotation mark in it is never closed.", {
      reason: "sheet-quote-not-closed",
      cause,
    });
  }
  return new ForgetbondError(
    "INVALID_INPUT",
    `It is longer than the limit of ${MAX_ROW_LENGTH / 1e6} MB, or a quotation mark in it is never closed.`,
    { reason: "row-too-long", details: { limit: MAX_ROW_LENGTH }, cause },
  );
}

/** A group for each piece of text. The records before a fault are given before it is thrown. */
async function* recordsIn(
  texts: AsyncIterable<string>,
  delimiter: string,
): AsyncGenerator<string[][]> {
  const records: string[][] = [];
  function keep(cells: string[]): null {
    records.push(cells);
    // The parser then leaves the record out of its own stream.
    return null;
  }
  const parser = parse({ ...parsingBy(delimiter), on_record: keep });
  // A fault also reaches the callbacks below.
  parser.on("error", () => {}).resume();
  let unfinished = 0;

  async function* feed(text?: string): AsyncGenerator<string[][]> {
    const fault = await new Promise<Error | null | undefined>((resolve) => {
      if (text === undefined) parser.end(resolve);
      else parser.write(text, resolve);
    });
    unfinished = records.length > 0 ? 0 : unfinished + (text?.length ?? 0);
    yield records.splice(0);
    if (fault) throw fault;
    // The parser's own limit counts no separators, so it would take any number of empty cells.
    if (unfinished > MAX_ROW_LENGTH) throw new CsvError("CSV_MAX_RECORD_SIZE", "Too many cells");
  }
  for await (const text of texts) yield* feed(text);
  yield* feed();
}

function layoutAt(place: string, { names }: Header, source: Source): Layout {
  try {
    const layout = layoutOf(names, source.fields);
    warnOfIgnored(source, layout.ignored);
    return layout;
  } catch (error) {
    if (!(error instanceof ForgetbondError)) throw error;
    throw inContext(error, { code: "BAD_FILE", before: `${place}: ` });
  }
}

/** Without padding, and without the ="…" or the apostrophe that keeps a spreadsheet from a cell. */
function unwrapped(raw: string): string {
  const trimmed = raw.trim().replace(/^[\u200b-\u200f]{1,9}|[\u200b-\u200f]{1,9}$/g, "");
  // The parser leaves the quotation marks on a cell that has a space after them.
  const isWrapped = trimmed.endsWith('"') && /^(="|"(?=.*\s$))/s.test(raw);
  const cell = isWrapped ? trimmed.slice(trimmed.indexOf('"') + 1, -1) : trimmed;
  return NULL.test(cell) ? "" : cell.replace(/^'(?=\d|https?:)/, "");
}

/** NaN if the table has no such column. */
function indexOf(name: Field, columns: Column[]): number {
  return columns.find(({ field }) => field === name)?.index ?? NaN;
}

/** The header again, as in files that were joined. */
function isHeader(cells: string[], { names }: Header): boolean {
  return names.every((name, index) => plainWords(name) === plainWords(cells[index] ?? ""));
}

/** A total, or a note in a column that is not read. */
function isFooter(cells: string[], columns: Column[]): boolean {
  if (cells.some(isUrl) || PART_OF_URL.test(cells[indexOf("url", columns)] ?? "")) return false;
  const isDated = /\d/.test(cells[indexOf("expires", columns)] ?? "");
  const isUnread = columns.every(({ index }) => (cells[index] ?? "") === "");
  return isUnread || (!isDated && cells.some((cell) => TOTAL.test(cell)));
}

/** What a row below the header says of each column, if it is such a row. */
function unitsIn(cells: string[], columns: Column[]): Qualities[] | undefined {
  const units: Qualities[] = [];
  for (const { field, index } of columns) {
    const cell = plainWords(cells[index] ?? "");
    const qualities = qualitiesOf(field, cell);
    if (!qualities || (field === "url" && !/^(-*|\(.*\)|\[.*\])$/.test(cell))) return undefined;
    units.push(qualities);
  }
  return cells.some(isUrl) ? undefined : units;
}

function withUnits(columns: Column[], units: Qualities[]): Column[] {
  return columns.map((column, index) => {
    const qualified = { ...column, ...units[index] };
    if (isDeepStrictEqual(qualified, { ...qualified, ...column })) return qualified;
    throw invalidInput(
      "column-units-conflict",
      `It gives ${column.field} another unit than the header does; keep one.`,
      { column: column.field },
    );
  });
}

/** Refuses a row which shows that its cells are not the ones that were meant. */
function requireWhole(cells: string[], columns: Column[], { names, delimiter }: Header): void {
  if (/\p{Cc}/u.test(cells[indexOf("url", columns)] ?? "")) {
    throw invalidInput(
      "row-url-has-control-character",
      "Its URL has a line break, a tab or another control character.",
    );
  }

  const isLong = cells.length > names.length;
  const after = indexOf("penalty", columns) + 1;
  if (
    delimiter === "," &&
    (isLong || (names[after] ?? "").trim() === "") &&
    /^(\p{L}* ?|\+)\d+$/u.test(cells[after - 1] ?? "") &&
    /^\d/.test(cells[after] ?? "")
  ) {
    throw invalidInput(
      "row-penalty-split",
      "A comma may have cut its penalty in two; put the amount in quotation marks, or write it with a decimal point.",
    );
  }
  if (!isLong || cells.slice(names.length).every((cell) => cell === "")) return;
  const last = columns.reduce((a, b) => (a.index > b.index ? a : b));
  const isShifted = cells.slice(last.index + 1).some((cell) => /^\d/.test(cell));
  if (!isShifted && !FREE_TEXT.includes(last.field)) return;
  throw invalidInput(
    "row-has-extra-cells",
    `It has ${cells.length} cells and the header ${names.length}, so its values may be in the wrong columns; put a cell that holds the separator in quotation marks.`,
    { cells: cells.length, columns: names.length },
  );
}

function holdsRow(cell: string, { delimiter, names }: Header): boolean {
  const [, ...lines] = cell.split(/[\r\n]+/);
  return lines.some((line) => {
    const cells = line.replaceAll('"', "").split(delimiter);
    return cells.length >= Math.min(names.length, 3) && cells.some(isUrl);
  });
}
