/** What the kinds of attribute have in common. */
import { type ForgetbondError, invalidInput } from "../../../base/errors";
import { fold, spellingHint } from "../../../base/spelling";
import { quote } from "../../../base/text";

/** The level of a value that has lost nothing. Every kind has it. */
export const EXACT = "exact";

export interface Level {
  name: string;
  /** A higher one is coarser. */
  rank: number;
}

/** How one kind of value loses precision. Its errors never repeat a value. */
export interface Scale {
  /** From a name as people type it. */
  level(name: string): Level;
  /** Refuses levels, finest first, of which a coarser one would tell what a finer one does not. */
  check?(levels: string[]): void;
  /** The value at each of those levels. */
  degrade(value: unknown, levels: string[]): unknown[];
}

/** For a scale whose levels are a fixed list, finest first. */
export function levelAmong(names: string[], typed: string): Level {
  const name = typed.toLowerCase();
  if (names.includes(name)) return { name, rank: names.indexOf(name) };
  throw invalidInput(
    "invalid-level",
    `${quote(typed)} is no level of this kind; ${spellingHint(typed, names)}`,
    { levels: names },
  );
}

/** The same for all the spellings of a level, or of an attribute and its level. */
export function foldColumn(name: string): string {
  return fold(name).replace(/neighborhood$/, "neighbourhood");
}

export function notA(what: string): ForgetbondError {
  return invalidInput("invalid-attribute-value", `It must be ${what}.`);
}

/** A number, or one in text with a decimal point. */
export function numberIn(value: unknown): number | undefined {
  const text = typeof value === "string" ? value.trim().replace("\u2212", "-") : "";
  const number = /^[-+]?(\d{1,20}(\.\d{0,30})?|\.\d{1,30})$/.test(text) ? Number(text) : value;
  // Adding zero makes a negative zero positive.
  return typeof number === "number" && Number.isFinite(number) ? number + 0 : undefined;
}

/**
 * The range that holds a value, where the bounds are the multiples of `units` × 10^`power`. They are
 * made from digits, since 48.85 / 0.01 is 4884.999… in floats.
 */
export function rangeAround(value: number, units: number, power: number): [number, number] {
  const bound = (index: number): number => Number(`${BigInt(index) * BigInt(units)}e${power}`);
  let index = Math.floor(value / bound(1));
  if (value < bound(index)) index--;
  else if (value >= bound(index + 1)) index++;
  return [bound(index), bound(index + 1)];
}
