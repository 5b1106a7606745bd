/** Amounts as spreadsheets and people write them. They are read as text, so nothing is rounded. */
import { invalidInput } from "../../base/errors";
import { quote } from "../../base/text";
import { parseAmount } from "../../protocol/amounts";
import type { DecimalMark } from "./options";

export type AmountUnit = "eth" | "gwei" | "wei";

export interface AmountReading {
  /** The mark that the user has chosen. */
  decimal?: DecimalMark;
  /** Whether 1.250 has a decimal point although nobody has said so. */
  isPointUsual?: boolean;
  /** What the column's name says. */
  unit?: AmountUnit;
}

/** The decimal mark that an amount must have. A whole number with no marks fits both. */
export type MarkShown = DecimalMark | "either";

const UNITS = new Map<string, AmountUnit>([
  ["eth", "eth"],
  ["ether", "eth"],
  ["ξ", "eth"],
  ["gwei", "gwei"],
  ["wei", "wei"],
]);
const AMOUNT =
  /^(?:(eth|ξ) ?)?\+?([\d.,][\d.,'’ ]{0,80}?)(?:e([+-]?\d{1,2}))? ?(eth|ether|ξ|gwei|wei)?$/;
const OTHER_MONEY = /\p{Sc}|\b(usd|eur|gbp|chf|jpy|cny|inr|cad|aud|btc|usdc|usdt|dai)\b/iu;
const NUMBERS: Record<DecimalMark, RegExp> = {
  point: /^(\d*|[1-9]\d{0,2}(?<gap>[,'’ ])\d{3}(?:\k<gap>\d{3})*)(?:\.(\d*))?$/,
  comma: /^(\d*|[1-9]\d{0,2}(?<gap>[.'’ ])\d{3}(?:\k<gap>\d{3})*)(?:,(\d+))?$/,
};
/** Several times all the ether that there is. */
const IMPLAUSIBLE = 1e9;
/** Excel saves a number of twelve digits or more, such as one in wei, with only its first six. */
const ROUNDED = /^\d[.,]\d{5}E\+(1[1-9]|[2-9]\d)$/;
const LONGEST_CURRENCY = 4;

let currencies: Set<string> | undefined;

export function amountUnit(word: string): AmountUnit | undefined {
  return UNITS.get(word);
}

export function namesUnit(amount: string): boolean {
  const [, before, , , after] = AMOUNT.exec(amount.toLowerCase()) ?? [];
  return (before ?? after) !== undefined;
}

/** Whether the word is the code or the sign of a currency. */
export function isOtherMoney(word: string): boolean {
  if (word.length > LONGEST_CURRENCY) return false;
  currencies ??= new Set(Intl.supportedValuesOf("currency"));
  return OTHER_MONEY.test(word) || currencies.has(word);
}

/** In wei. */
export function readAmount(text: string, reading: AmountReading = {}): bigint {
  if (ROUNDED.test(text)) {
    throw invalidInput(
      "amount-rounded-by-spreadsheet",
      `${quote(text)} is how a spreadsheet rounds a long number; write all its digits, in a column that is formatted as text.`,
    );
  }
  const [, before, digits = "", exponent, after] = AMOUNT.exec(text.toLowerCase()) ?? [];
  const { point, comma } = readingsOf(digits, exponent);
  const either = point ?? comma;
  if (either === undefined || (before && after)) {
    throw invalidInput(
      OTHER_MONEY.test(text) ? "amount-in-other-currency" : "cell-not-an-amount",
      OTHER_MONEY.test(text)
        ? `${quote(text)} is not in ether, and no currency is converted; write it like 0.05 or 20gwei.`
        : `${quote(text)} is not an amount; write it like 0.05, 0.05eth or 20gwei.`,
    );
  }

  const { decimal, isPointUsual } = reading;
  const number = decimal ? { point, comma }[decimal] : either;
  if (number === undefined) {
    throw invalidInput(
      "amount-has-other-decimal-mark",
      `${quote(text)} does not fit a decimal ${decimal ?? ""}.`,
      { cell: quote(text), decimal },
    );
  }
  if (!decimal && comma && comma !== number && !(isPointUsual && digits.includes("."))) {
    throw invalidInput(
      "decimal-mark-ambiguous",
      `${quote(text)} is ambiguous: it is ${number} with a decimal point, and ${comma} with a decimal comma; choose the decimal mark.`,
      { cell: quote(text), withPoint: number, withComma: comma },
    );
  }
  const unit = amountUnit(before ?? after ?? "") ?? reading.unit;
  if (!unit && Number(number) >= IMPLAUSIBLE) {
    throw invalidInput(
      "amount-implausible",
      `${quote(text)} is more ether than there is; if it is in wei, add that unit to it or to its column's name.`,
    );
  }
  return parseAmount(number + (unit ?? ""));
}

export function markShownBy(text: string): MarkShown | undefined {
  const [, , digits = "", exponent] = AMOUNT.exec(text.toLowerCase()) ?? [];
  const { point, comma } = readingsOf(digits, exponent);
  if (point === comma) return undefined;
  if (point && comma) return "either";
  return point ? "point" : "comma";
}

/** The number that the digits are under each mark, in plain notation. */
function readingsOf(digits: string, exponent?: string): Partial<Record<DecimalMark, string>> {
  function under(mark: DecimalMark): string | undefined {
    const [, whole = "", gap, fraction = ""] = NUMBERS[mark].exec(digits) ?? [];
    // Scientific notation has no groups of thousands.
    if (whole + fraction === "" || (gap && exponent)) return undefined;
    return plain(gap ? whole.replaceAll(gap, "") : whole, fraction, Number(exponent ?? 0));
  }
  return { point: under("point"), comma: under("comma") };
}

function plain(whole: string, fraction: string, exponent: number): string {
  const point = whole.length + exponent;
  const digits = "0".repeat(Math.max(1 - point, 0)) + (whole + fraction).padEnd(point, "0");
  const split = Math.max(point, 1);
  const decimals = digits.slice(split).replace(/0+$/, "");
  return digits.slice(0, split).replace(/^0+(?=\d)/, "") + (decimals && `.${decimals}`);
}
