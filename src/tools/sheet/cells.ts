/** From the cells of a row to its values. */
import { ForgetbondError, inContext, invalidInput } from "../../base/errors";
import { quote } from "../../base/text";
import { type When, readWhen } from "../../base/time";
import { CLASH, EXACT_DIGITS, Numeral, parseJson } from "../../infrastructure/files/json";
import { type AmountReading, readAmount } from "./amounts";
import type { Column, Field } from "./columns";
import { readDate } from "./dates";
import { asWestern, hasStrayBytes } from "./decode";
import { durationIn, readLength, wholeNumberIn } from "./durations";
import type { SheetOptions } from "./options";
import { requireEther, requireUtc } from "./remarks";

/** A field whose cell is empty is absent. Durations are in seconds, and the penalty is in wei. */
export interface SheetRow {
  url?: string;
  expires?: When;
  penalty?: bigint;
  owner?: string;
  token?: string;
  quote?: string;
  grace?: number;
  claimWindow?: number;
  maxPayouts?: number;
  repeatInterval?: number;
  onDemand?: boolean;
  prefix?: string;
  /** Parsed JSON, which is yet to be validated. */
  fingerprint?: unknown;
  withCopies?: boolean;
  /** A list of URLs, or parsed JSON, which is yet to be validated. */
  places?: unknown;
}

export type CellReading = SheetOptions & Pick<AmountReading, "isPointUsual">;

type Reader<Value> = (
  cell: unknown,
  column: Column,
  reading: CellReading,
  remarks: string[],
) => Value;

/** Far more than an amount, a date or an address has. */
const LONGEST_VALUE = 200;
/** That `toPrecision` gives. */
const MOST_DIGITS = 100;
const YES = /^(true|yes|y|1|x|wahr|ja|vrai|oui|verdadero|sí|vero|waar)$/i;
const NO = /^(false|no|n|0|falsch|nein|faux|non|falso|onwaar|nee)$/i;

const READERS: { [Name in Field]-?: Reader<SheetRow[Name]> } = {
  url: exactText,
  prefix: exactText,
  quote: exactText,
  token: exactText,
  owner: wordsOf,
  grace: lengthOf,
  claimWindow: lengthOf,
  repeatInterval: lengthOf,
  expires(cell, column, reading, remarks) {
    const text = wordsOf(cell);
    const timeZone = column.timeZone ?? reading.timeZone;
    const usual = timeZone === undefined && remarks.length === 0 ? readWhen(text) : undefined;
    if (usual) return usual;
    const after = durationIn(text, column.durationUnit);
    if (after !== undefined) return { after };
    const readIn = (zone?: string): number => dateOf(text, column, { ...reading, timeZone: zone });
    if (timeZone === undefined) for (const remark of remarks) requireUtc(text, remark, readIn);
    return { at: readIn(timeZone) };
  },
  penalty(cell, { amountUnit: unit }, { decimal, isPointUsual }, remarks) {
    const text = wordsOf(withoutFloatNoise(cell));
    if (!unit) for (const remark of remarks) requireEther(text, remark);
    // JSON has its own way to write a number, whatever the text around it does.
    const mark = typeof cell === "string" ? decimal : "point";
    return readAmount(text, { decimal: mark, isPointUsual, unit });
  },
  maxPayouts(cell) {
    const count = wholeNumberIn(wordsOf(cell));
    if (count === undefined) {
      throw invalidInput(
        "cell-not-a-whole-number",
        `${quote(wordsOf(cell))} is not a whole number.`,
      );
    }
    return count;
  },
  onDemand: yesOrNo,
  withCopies: yesOrNo,
  places(cell) {
    if (typeof cell !== "string") return cell;
    const text = exactText(cell).trim();
    // A comma can be part of a URL, and separates two only before another.
    const separator = /[\s,;|]*\s[\s,;|]*|[,;|](?=https?:\/\/)/;
    return text.startsWith("[") ? parseJson(text, "It") : text.split(separator).filter(Boolean);
  },
  fingerprint: (cell) => (typeof cell === "string" ? parseJson(cell, "It") : cell),
};

/** An error names every cell that is bad. */
export function readCells(cells: unknown[], columns: Column[], reading: CellReading): SheetRow {
  const row: Record<string, unknown> = {};
  let failure: ForgetbondError | undefined;
  for (const column of columns) {
    const cell = cells[column.index];
    if (isEmpty(cell)) continue;
    try {
      if (cell === CLASH) {
        throw invalidInput("field-given-twice", "It is given twice, with different values.");
      }
      row[column.field] = READERS[column.field](cell, column, reading, remarksIn(cells, column));
    } catch (error) {
      if (!(error instanceof ForgetbondError)) throw error;
      failure = withBadCell(failure, column.field, error);
    }
  }
  if (failure) throw failure;
  return row;
}

/** The row's error has the reason of its first bad cell. Each later one keeps its own advice. */
function withBadCell(
  earlier: ForgetbondError | undefined,
  field: Field,
  error: ForgetbondError,
): ForgetbondError {
  const label = `Under ${field}:`;
  if (!earlier) return inContext(error, { code: "INVALID_INPUT", before: `${label} ` });
  return inContext(inContext(earlier, { after: label }), { after: error.message, hint: error });
}

/** `defaultable` are the fields for which the user can also give one value for all rows. */
export function requireCells<Name extends Field>(
  row: SheetRow,
  fields: Name[],
  defaultable: Field[] = [],
): asserts row is SheetRow & Required<Pick<SheetRow, Name>> {
  const missing = fields.filter((field) => row[field] === undefined);
  if (missing.length === 0) return;
  throw invalidInput(
    "row-lacks-value",
    `It has nothing under ${missing.join(" or ")}; fill that in, or check the column's name.`,
    { missing, defaultable: missing.filter((field) => defaultable.includes(field)) },
  );
}

function remarksIn(cells: unknown[], { remarks }: Column): string[] {
  if (remarks.length === 0) return [];
  return remarks
    .map((index) => cells[index])
    .filter((cell): cell is string => typeof cell === "string" && !isEmpty(cell))
    .map(plainWords);
}

/** One option serves all the files of a run, so it does not overrule what a column's name says. */
function dateOf(text: string, { dateOrder: named }: Column, options: SheetOptions): number {
  const { dateOrder = named } = options;
  if (!named || named === dateOrder) return readDate(text, { ...options, dateOrder });
  throw invalidInput(
    "date-orders-conflict",
    `Its column's name gives the order ${named}, and the chosen date order is ${dateOrder ?? ""}; keep one of them.`,
    { columnOrder: named, dateOrder },
  );
}

function isEmpty(cell: unknown): boolean {
  return cell === undefined || cell === null || (typeof cell === "string" && cell.trim() === "");
}

/** With plain spaces and digits. NFKC would do that too, but would make 102 of 10². */
export function plainWords(text: string): string {
  if (/^[!-~]*$/.test(text)) return text;
  return asWestern(text)
    .replace(/[！-～]/g, (wide) => wide.normalize("NFKC"))
    .replace(/\p{Cf}/gu, "")
    .replace(/\s+/g, " ")
    .trim();
}

/**
 * A program that prints the float 0.05 as 0.050000000000000003 means 0.05. It shows by digits that
 * are the float's own, or that are parts of a wei.
 */
function withoutFloatNoise(cell: unknown): unknown {
  if (!(cell instanceof Numeral) || !cell.text.includes(".")) return cell;
  const float = Number(cell.text);
  if (Number(float.toPrecision(EXACT_DIGITS)) !== float) return cell;
  const digits = significantDigits(cell.text);
  const isNoise =
    /\.\d{19}/.test(cell.text) ||
    significantDigits(float.toPrecision(Math.min(digits.length, MOST_DIGITS))) === digits;
  return isNoise ? float : cell;
}

function significantDigits(number: string): string {
  return number.replace(/e.*|\D/gi, "").replace(/^0+/, "");
}

function wordsOf(cell: unknown): string {
  if (typeof cell === "number" || typeof cell === "boolean") return String(cell);
  const text = cell instanceof Numeral ? cell.text : cell;
  if (typeof text !== "string") {
    throw invalidInput("cell-has-wrong-type", "It must be text or a number.");
  }
  const words = plainWords(text);
  if (words.length > LONGEST_VALUE) {
    throw invalidInput("cell-too-long", "It is far too long.", { limit: LONGEST_VALUE });
  }
  return words;
}

/** Text in which every letter counts. Errors do not repeat it, since it may be a secret. */
function exactText(cell: unknown): string {
  if (typeof cell !== "string") throw invalidInput("cell-has-wrong-type", "It must be text.");
  if (hasStrayBytes(cell)) {
    throw invalidInput(
      "cell-encoding-unknown",
      "It has a byte that is not text in the file's encoding (UTF-8 by default), and code pages read it differently; name the encoding, such as windows-1252, or save the file as UTF-8.",
    );
  }
  return cell;
}

function yesOrNo(cell: unknown): boolean {
  const text = wordsOf(cell);
  if (YES.test(text) || NO.test(text)) return YES.test(text);
  throw invalidInput("cell-not-yes-or-no", `${quote(text)} is neither yes nor no.`);
}

function lengthOf(cell: unknown, { durationUnit }: Column): number {
  return readLength(wordsOf(cell), durationUnit ?? (typeof cell === "number" ? 1 : undefined));
}
