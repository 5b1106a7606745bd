/** Durations as spreadsheets and people write them. */
import { invalidInput } from "../../base/errors";
import { quote } from "../../base/text";
import { DAY, HOUR, MINUTE, checkDuration, readDuration } from "../../base/time";

const ISO_DURATION = /^P(?=\d|T\d)(\d+Y)?(\d+W)?(\d+D)?(?:T(\d+H)?(?:(\d+)M)?(\d+S)?)?$/;
const WHOLE_NUMBER = /^(\d{1,12})(?:[.,]0{1,2})?$/;

/** How many seconds a word like `days` stands for. */
export function durationUnit(word: string): number | undefined {
  // Column names are read without their case, and M could be months.
  return word === "m" || !/^[a-z]+$/.test(word) ? undefined : readDuration(`1${word}`);
}

/** Takes 12 and 12.0, but not 12.000, which may be twelve thousand. */
export function wholeNumberIn(text: string): number | undefined {
  const digits = WHOLE_NUMBER.exec(text)?.[1];
  return digits === undefined ? undefined : Number(digits);
}

/** In seconds, or undefined if it is no duration. `unit` is that of a bare number, in seconds. */
export function durationIn(text: string, unit?: number): number | undefined {
  const count = unit === undefined ? undefined : wholeNumberIn(text);
  const iso = ISO_DURATION.exec(text)?.slice(1) as (string | undefined)[] | undefined;
  const spelled = iso
    ? iso.map((part = "", index) => (part && index === 4 ? `${part}min` : part)).join("")
    : text.replace(/^(in |\+)/i, "");
  const seconds = count === undefined ? readDuration(spelled) : count * (unit ?? 1);
  return seconds === undefined ? undefined : checkDuration("duration", seconds);
}

/** For a length of time that cannot be a date, so that 48:00:00 has one reading. */
export function readLength(text: string, unit?: number): number {
  const [, hours, minutes, seconds] = /^(\d{1,6}):([0-5]\d):([0-5]\d)$/.exec(text) ?? [];
  if (hours) return Number(hours) * HOUR + Number(minutes) * MINUTE + Number(seconds);
  const length = durationIn(text, unit) ?? (wholeNumberIn(text) === 0 ? 0 : undefined);
  if (length !== undefined) return length;
  throw invalidInput(
    "cell-not-a-duration",
    `${quote(text)} is not a duration; write it with a unit, like 30d, 12h, 90m or 0s.`,
  );
}

/** In the largest unit that loses nothing. */
export function writeLength(seconds: number): string {
  if (seconds > 0 && seconds % DAY === 0) return `${seconds / DAY}d`;
  return seconds > 0 && seconds % HOUR === 0 ? `${seconds / HOUR}h` : `${seconds}s`;
}
