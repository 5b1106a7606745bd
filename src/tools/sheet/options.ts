/** What a person can say about a file whose bytes, amounts or dates have more than one reading. */
import { encodingExists } from "iconv-lite";
import { invalidInput } from "../../base/errors";
import { quote } from "../../base/text";
import { isZone } from "./zones";

export type DecimalMark = "point" | "comma";
export type DateOrder = "dmy" | "mdy" | "ymd";
export type DateSystem = "1900" | "1904";

export interface SheetOptions {
  /** Of a file with no byte order mark, such as `windows-1252`. Default: UTF-8 or UTF-16. */
  encoding?: string;
  decimal?: DecimalMark;
  /** Of dates like 03/04/2031. With it, a year of two digits is in this century. */
  dateOrder?: DateOrder;
  /** The year from which the spreadsheet counted, for dates that are saved as a number of days. */
  dateSystem?: DateSystem;
  /** Of dates and times that name none, such as `Europe/Berlin` or `+02:00`. Default: UTC. */
  timeZone?: string;
}

export type SheetFlags = Partial<Record<keyof SheetOptions, string>>;

const MARKS: Record<string, string> = { ".": "point", dot: "point", ",": "comma" };
/** iconv-lite knows these too, but they turn bytes into text about bytes. */
const NO_CHARSET = /^(hex|base.?64|binary)$/i;

export function parseSheetOptions(flags: SheetFlags): SheetOptions {
  const { encoding, timeZone } = flags;
  if (encoding !== undefined && (NO_CHARSET.test(encoding) || !encodingExists(encoding))) {
    throw invalidInput(
      "unknown-encoding",
      `${quote(flags.encoding ?? "")} is not an encoding; name one like utf-8, windows-1252, macintosh or shift_jis.`,
    );
  }
  if (timeZone !== undefined && !isZone(timeZone)) {
    throw invalidInput(
      "unknown-time-zone",
      `${quote(timeZone)} is not a time zone; name one like Europe/Berlin, UTC or +02:00.`,
    );
  }
  const decimal = flags.decimal && (MARKS[flags.decimal] ?? flags.decimal);
  return {
    encoding,
    timeZone,
    decimal: oneOf("decimal", decimal, ["point", "comma"]),
    dateOrder: oneOf("dateOrder", flags.dateOrder, ["dmy", "mdy", "ymd"]),
    dateSystem: oneOf("dateSystem", flags.dateSystem, ["1900", "1904"]),
  };
}

function oneOf<Choice extends string>(
  option: keyof SheetOptions,
  text: string | undefined,
  choices: Choice[],
): Choice | undefined {
  if (text === undefined) return undefined;
  const choice = choices.find((it) => it === text.toLowerCase());
  if (!choice) {
    throw invalidInput(
      "invalid-sheet-option",
      `The option ${option} takes ${choices.join(" or ")}.`,
      { option, choices },
    );
  }
  return choice;
}
