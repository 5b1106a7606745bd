/** Finds a table's separator, and its header below whatever title it has. */
// Each of the package's entry points has a `CsvError` of its own.
import { CsvError, type Options, parse } from "csv-parse/sync";
import { type Field, fieldNamed } from "./columns";

export interface Header {
  delimiter: string;
  names: string[];
  /** Its row, from 1. A bare list of URLs has none, which is row 0. */
  row: number;
  /** The first row above it that holds a URL where the items do. */
  strayRow?: number;
  /** The first row above it that looks like an item, of this table or of an earlier one. */
  earlierItem?: number;
  /** Whether the file starts with a line like `sep=;`, which a spreadsheet does not show. */
  hasHiddenRow?: boolean;
}

export const ROWS_SEARCHED = 100;
export const MAX_ROW_LENGTH = 1_000_000;

/** With one column nothing tells them apart, and the tab wins, since a URL can hold the others. */
const DELIMITERS = ["\t", ",", ";", "|"];
const DECLARED = /^"?sep=([^\r\n"])"?[^\w\r\n]*$/im;

export function parsingBy(delimiter: string): Options {
  return {
    delimiter,
    record_delimiter: ["\r\n", "\n", "\r"],
    ltrim: true,
    relax_quotes: true,
    relax_column_count: true,
    max_record_size: MAX_ROW_LENGTH,
  };
}

export function isUrl(cell: string | undefined): boolean {
  return /^\s*https?:\/\//i.test(cell ?? "");
}

/** `head` is the start of the file. The header is the row that names a URL and most else. */
export function findHeader(head: string): Header | undefined {
  const declaration = DECLARED.exec(head.slice(0, 200));
  const declared = declaration?.[1];
  let best: (Header & { score: number }) | undefined;
  let firstItem = Infinity;
  for (const delimiter of declared ? [declared, ...DELIMITERS] : DELIMITERS) {
    const rows = firstRows(head, delimiter);
    for (const [index, names] of rows.entries()) {
      const fields = names.map(fieldNamed);
      const at = fields.indexOf("url");
      if (at < 0 || names.some(isUrl)) continue;
      // A title such as "Links" has no URL right below it.
      const next = rows.findIndex((cells, row) => row > index && cells.join("").trim() !== "");
      const hasItem = isUrl(rows[next]?.[at]);
      if (hasItem) firstItem = Math.min(firstItem, next + 1);
      const known = new Set(fields.filter((field) => field !== undefined)).size;
      const score = 2 * known + Number(hasItem);
      if (best && best.score >= score) continue;
      const above = rows.slice(0, index);
      const stray = above.findIndex((cells) => isUrl(cells[at]));
      const item = above.findIndex((cells) => isUrl(cells[at]) && hasFigures(cells, fields));
      best = {
        delimiter,
        names,
        row: index + 1,
        score,
        hasHiddenRow: declaration?.index === 0,
        ...(stray >= 0 && { strayRow: stray + 1 }),
        ...(item >= 0 && { earlierItem: item + 1 }),
      };
    }
  }
  if (best && firstItem < best.row) best.earlierItem = firstItem;
  const isBareList = /^\s*https?:\/\/[^\s,;|]+ *(?:[\r\n]|$)/i.test(head);
  return best ?? (isBareList ? { delimiter: "\t", names: ["url"], row: 0 } : undefined);
}

/** A title can hold a URL too, but has no expiry and no penalty beside it. */
function hasFigures(cells: string[], fields: (Field | undefined)[]): boolean {
  return fields.every((field, index) => {
    const isFigure = field === "expires" || field === "penalty";
    return !isFigure || /\d/.test(cells[index] ?? "");
  });
}

function firstRows(head: string, delimiter: string): string[][] {
  const rows: string[][] = [];
  try {
    parse(head, {
      ...parsingBy(delimiter),
      to: ROWS_SEARCHED,
      on_record(cells: string[]) {
        rows.push(cells);
        return cells;
      },
    });
  } catch (error) {
    // The head can end inside a cell, and the separator can be the wrong one.
    if (!(error instanceof CsvError)) throw error;
  }
  return rows;
}
