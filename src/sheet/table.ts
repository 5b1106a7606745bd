/** The rows of a CSV or TSV file, without the titles, totals and gaps that surround them. */
import { CsvError, parse } from "csv-parse";
import { ForgetbondError, invalidInput } from "../protocol/errors";
import { plainWords } from "./cells";
import { type Column, type Field, type Layout, layoutOf, qualitiesOf } from "./columns";
import { type Header, MAX_ROW_LENGTH, isUrl, parsingBy } from "./header";
import { warnOfIgnored } from "./ignored";
import type { RawEntry, RawSheet, Source } from "./source";

const TOTAL = /^((grand |sub-?)?totals?|sum|summe|gesamt|totale?|totaal):?$/i;
const REMARK = /^(# |#$|\/\/|```)/;
/** As databases export it. */
const NULL = /^(NULL|\\N)$/;
/** Anything can stand in these, so nothing would show that a cell was cut in two. */
const FREE_TEXT: Field[] = ["url", "prefix", "quote", "token"];

export function readTable(texts: AsyncIterable<string>, header: Header, source: Source): RawSheet {
  return { prefersPoint: header.delimiter === ",", groups: groupsOf(texts, header, source) };
}

async function* groupsOf(
  texts: AsyncIterable<string>,
  header: Header,
  source: Source,
): AsyncGenerator<RawEntry[]> {
  const placeOf = (row: number): string =>
    `${source.name}, row ${header.hasHiddenRow ? row - 1 : row}`;
  let { columns } = layoutAt(placeOf(header.row), header, source);
  let row = 0;
  let mayHoldUnits = header.row > 0;
  if (header.strayRow !== undefined) {
    source.notify(`Warning: ${placeOf(header.strayRow)} is above the header, and is left out.`);
  }

  function entryOf(raw: string[]): RawEntry | undefined {
    if (++row <= header.row) return undefined;
    const cells = raw.map(unwrapped);
    const url = cells[columns.find(({ field }) => field === "url")?.index ?? 0] ?? "";
    const place = placeOf(row);
    if (!isUrl(url)) {
      if (isFiller(cells, header)) return undefined;
      const qualified = mayHoldUnits ? withUnits(cells, columns) : undefined;
      mayHoldUnits = false;
      if (qualified) columns = qualified;
      else if (isFooter(cells, columns)) source.notify(`${place} is no item, and is left out.`);
      else return { place, cells, columns };
      return undefined;
    }
    mayHoldUnits = false;
    const cause = damageTo(cells, columns, header);
    return cause === undefined ? { place, cells, columns } : { place, error: invalidInput(cause) };
  }

  try {
    for await (const records of recordsIn(texts, header.delimiter)) {
      yield records.flatMap((record) => entryOf(record) ?? []);
    }
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    const cause =
      error.code === "CSV_MAX_RECORD_SIZE"
        ? `It is longer than the limit of ${MAX_ROW_LENGTH / 1e6} MB, or a quotation mark in it is never closed.`
        : "A quotation mark in it is never closed.";
    yield [{ place: placeOf(row + 1), error: invalidInput(cause) }];
  }
}

/** A group for each piece of text. The records before a fault are given before it is thrown. */
async function* recordsIn(
  texts: AsyncIterable<string>,
  delimiter: string,
): AsyncGenerator<string[][]> {
  const records: string[][] = [];
  const keep = (cells: string[]): null => (records.push(cells), null);
  const parser = parse({ ...parsingBy(delimiter), on_record: keep });
  // A fault also reaches the callbacks below.
  parser.on("error", () => {}).resume();

  async function* feed(text?: string): AsyncGenerator<string[][]> {
    const fault = await new Promise<Error | null | undefined>((resolve) => {
      if (text === undefined) parser.end(resolve);
      else parser.write(text, resolve);
    });
    yield records.splice(0);
    if (fault) throw fault;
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
    throw new ForgetbondError("BAD_FILE", `${place}: ${error.message}`);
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

/** An empty row, a comment, or the header again, as in files that were joined. */
function isFiller(cells: string[], { names }: Header): boolean {
  const [first] = cells.map(plainWords).filter((cell) => cell !== "" && cell !== "\x1a");
  if (first === undefined || (REMARK.test(first) && !cells.some(isUrl))) return true;
  return names.every((name, index) => plainWords(name) === plainWords(cells[index] ?? ""));
}

/** A total, or a note in a column that is not read. */
function isFooter(cells: string[], columns: Column[]): boolean {
  if (cells.some(isUrl)) return false;
  const read = columns.filter(({ index }) => (cells[index] ?? "") !== "");
  const isDated = read.some(
    ({ field, index }) => field === "expires" && /\d/.test(cells[index] ?? ""),
  );
  return read.length === 0 || (!isDated && cells.some((cell) => TOTAL.test(cell)));
}

/** The columns with the units that a row below the header gives them, if it is such a row. */
function withUnits(cells: string[], columns: Column[]): Column[] | undefined {
  const qualified: Column[] = [];
  for (const column of columns) {
    const cell = plainWords(cells[column.index] ?? "");
    const qualities = qualitiesOf(column.field, cell);
    if (!qualities || (column.field === "url" && !/^(-*|\(.*\)|\[.*\])$/.test(cell))) {
      return undefined;
    }
    qualified.push({ ...column, ...qualities });
  }
  return cells.some(isUrl) ? undefined : qualified;
}

/** How the row shows that its cells are not the ones that were meant, if it does. */
function damageTo(cells: string[], columns: Column[], header: Header): string | undefined {
  const { names, delimiter } = header;
  if (cells.some((cell) => /[\r\n]/.test(cell) && holdsRow(cell, header))) {
    return "A cell holds the rows below it, so a quotation mark in it is not closed.";
  }
  const cellOf = (name: Field): number => columns.find(({ field }) => field === name)?.index ?? NaN;
  if (/\p{Cc}/u.test(cells[cellOf("url")] ?? "")) {
    return "Its URL has a line break, a tab or another control character.";
  }

  const isLong = cells.length > names.length;
  const after = cellOf("penalty") + 1;
  if (
    delimiter === "," &&
    (isLong || (names[after] ?? "").trim() === "") &&
    /^\d+,\d/.test(`${cells[after - 1] ?? ""},${cells[after] ?? ""}`)
  ) {
    return "A comma may have cut its penalty in two; put the amount in quotation marks, or write it with a decimal point.";
  }
  if (!isLong || cells.slice(names.length).every((cell) => cell === "")) return undefined;
  const last = columns.reduce((a, b) => (a.index > b.index ? a : b));
  const isShifted = cells.slice(last.index + 1).some((cell) => /^\d/.test(cell));
  return isShifted || FREE_TEXT.includes(last.field)
    ? `It has ${cells.length} cells and the header ${names.length}, so its values may be in the wrong columns; put a cell that holds the separator in quotation marks.`
    : undefined;
}

function holdsRow(cell: string, { delimiter, names }: Header): boolean {
  const [, ...lines] = cell.split(/[\r\n]+/);
  return lines.some((line) => {
    const cells = line.split(delimiter);
    return cells.length >= Math.min(names.length, 3) && cells.some(isUrl);
  });
}
