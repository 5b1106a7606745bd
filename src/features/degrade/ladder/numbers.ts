/** Numbers become ranges, which hold their lower bound. */
import { invalidInput } from "../../../base/errors";
import { quote } from "../../../base/text";
import { EXACT, type Scale, notA, numberIn, rangeAround } from "./scale";

/** Keeps the first digit, for amounts whose unit is not known. */
export const MAGNITUDE = "magnitude";

const WIDTH = /^(\d{1,12})(?:\.(\d{1,9}))?$/;
/** Floats are exact to about 15 digits. */
const MOST_RANGES = 1e14;

export const numbers: Scale = {
  level(typed) {
    const name = typed.toLowerCase();
    if (name === EXACT) return { name, rank: 0 };
    if (name === MAGNITUDE) return { name, rank: Infinity };
    const [units] = widthOf(name);
    if (units > 0 && units < MOST_RANGES) return { name, rank: Number(name) };
    throw invalidInput(
      "invalid-level",
      `${quote(typed)} is no level of a number; write exact, a width like 10 or 0.5, or magnitude.`,
    );
  },

  check(levels) {
    const coarse = levels.filter((level) => level !== EXACT);
    if (coarse.includes(MAGNITUDE) && coarse.length > 1) {
      throw invalidInput(
        "widths-mixed-with-magnitude",
        "A number has either widths or a magnitude, since those do not nest.",
      );
    }
    for (const [index, level] of coarse.slice(1).entries()) {
      const finer = coarse[index] ?? "";
      if (billionthsOf(level) % billionthsOf(finer) === 0n) continue;
      throw invalidInput(
        "width-not-multiple",
        `The width ${level} is no multiple of ${finer}, so the two ranges together would tell more than either.`,
        { level, finer },
      );
    }
  },

  degrade(value, levels) {
    const number = numberIn(value);
    if (number === undefined) throw notA("a number, with a decimal point and no unit");
    return levels.map((level) => {
      if (level === EXACT) return number;
      const [units, power] = level === MAGNITUDE ? [1, powerOf(number)] : widthOf(level);
      if (Math.abs(number) / 10 ** power >= MOST_RANGES) {
        throw notA(`a smaller number, for ranges of ${level}`);
      }
      const [from, to] = rangeAround(number, units, power);
      return { from, to };
    });
  },
};

/** As units and a power of ten. Zero units, if it is no width. */
function widthOf(name: string): [number, number] {
  const [, whole = "0", fraction = ""] = WIDTH.exec(name) ?? [];
  return [Number(whole + fraction), -fraction.length];
}

function billionthsOf(name: string): bigint {
  const [units, power] = widthOf(name);
  return BigInt(units) * 10n ** BigInt(9 + power);
}

/** Never below tens, or a small whole number would have a range to itself. */
function powerOf(number: number): number {
  const [digits, power] = number.toExponential().split("e");
  // -1000 is the lower bound of the range that holds -999.
  return Math.max(Number(power) - Number(digits === "-1"), 1);
}
