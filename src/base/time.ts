import { type ForgetbondError, invalidInput } from "./errors";
import { listInWords, plural, quote } from "./text";

export const MINUTE = 60;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
const YEAR = 365 * DAY;

/** The longest duration, and how far away an expiry may be. */
export const MAX_DURATION = 100 * YEAR;

/** A moment: Unix seconds, or seconds from the chain's present time. */
export type When = { at: number } | { after: number };

// There is no month, and no capital M: neither has one clear length.
const UNITS: [RegExp, number][] = [
  [/^(s|secs?|seconds?)$/i, 1],
  [/^m$/, MINUTE],
  [/^(mins?|minutes?)$/i, MINUTE],
  [/^(h|hrs?|hours?)$/i, HOUR],
  [/^(d|days?)$/i, DAY],
  [/^(w|weeks?)$/i, 7 * DAY],
  [/^(y|years?)$/i, YEAR],
];

type Units = [name: string, length: number][];

const WORDS: Units = Object.entries({ day: DAY, hour: HOUR, minute: MINUTE, second: 1 });
const LETTERS: Units = Object.entries({ y: YEAR, d: DAY, h: HOUR, min: MINUTE, s: 1 });
/** Nobody can read a count of hours, minutes or seconds above this. */
const LARGEST_COUNT = 999;

const DURATION = /^(?:\d{1,12} ?[a-z]{1,7} ?){1,6}$/i;
/** The comma and the "and" of "30 days, 1 hour and 1 second". */
const SEPARATOR = /(?<=[a-z])(?:,? and |, ?)(?=\d)/gi;
const ISO_DATE =
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?:(:\d\d)(?:\.\d{1,9})?)?)? ?(?:Z|UTC|([+-]\d\d)(?::?(\d\d))?)?$/i;

/** Reads `30d`, `12h`, `0s`, `1h30m` or `2 weeks` as seconds. */
export function parseDuration(text: string): number {
  const seconds = readDuration(text.trim());
  if (seconds !== undefined) return checkDuration("duration", seconds);
  const month = /month/i.test(text) ? ", since months differ in length" : "";
  throw invalidInput(
    "invalid-duration",
    `${quote(text)} is not a duration${month}; write it like 30d, 12h, 90m or 0s.`,
  );
}

/** Reads a duration from now, or an ISO date, which is in UTC unless it names a zone. */
export function parseWhen(text: string): When {
  const when = readWhen(text.trim());
  if (when) return when;
  throw notATime(text);
}

export function notATime(text: string): ForgetbondError {
  return invalidInput(
    "invalid-time",
    `${quote(text)} is not a time; write a duration like 30d or a real date like 2031-04-03 or 2031-04-03T12:00+02:00.`,
  );
}

/** As `parseWhen`, but undefined for any other spelling. */
export function readWhen(text: string): When | undefined {
  const after = readDuration(text);
  if (after !== undefined) return { after: checkDuration("duration", after) };
  const at = readDate(text);
  return at === undefined ? undefined : { at };
}

export function checkDuration(name: string, seconds: number, least = 0): number {
  if (!Number.isInteger(seconds) || seconds < least || seconds > MAX_DURATION) {
    throw invalidInput(
      "duration-out-of-range",
      `The ${name} must be a whole number of seconds from ${least} to 100 years.`,
      { field: name, least, most: MAX_DURATION },
    );
  }
  return seconds;
}

export function formatTime(unixSeconds: number): string {
  return new Date(unixSeconds * 1000).toISOString().replace("T", " ").replace(".000Z", " UTC");
}

/** In words, and never rounded: "36 hours", or "2 days and 12 hours". */
export function formatDuration(seconds: number): string {
  const [unit, length] = mainUnitOf(seconds);
  if (seconds % length === 0) return plural(seconds / length, unit);
  return listInWords(partsOf(seconds, WORDS).map(([name, count]) => plural(count, name)));
}

/** Rounded to two units. Use it for time that has passed or is left, never for agreed terms. */
export function formatRoughly(seconds: number): string {
  const [, length] = mainUnitOf(seconds);
  const [, step = 1] = WORDS.find(([, smaller]) => smaller < length) ?? [];
  return formatDuration(Math.round(seconds / step) * step);
}

/** Short, and as `parseDuration` reads it: "60h", or "30d 1h 1s". */
export function formatExactly(seconds: number): string {
  const [, length] = wholeUnitOf(seconds);
  if (length >= DAY || seconds / length <= LARGEST_COUNT) return formatInOneUnit(seconds);
  const parts = partsOf(seconds, LETTERS);
  return parts.map(([unit, count]) => `${count}${unit}`).join(" ");
}

/** As one word, for a file or an argument: "60h", or "2595601s". */
export function formatInOneUnit(seconds: number): string {
  const [unit, length] = wholeUnitOf(seconds);
  return `${seconds / length}${unit}`;
}

/** The largest unit of which there are at least two. */
function mainUnitOf(seconds: number): Units[number] {
  return WORDS.find(([, length]) => seconds >= 2 * length) ?? ["second", 1];
}

/** The largest unit that loses nothing. */
function wholeUnitOf(seconds: number): Units[number] {
  return LETTERS.find(([, length]) => seconds > 0 && seconds % length === 0) ?? ["s", 1];
}

function partsOf(seconds: number, units: Units): [unit: string, count: number][] {
  const parts: [string, number][] = [];
  let left = seconds;
  for (const [unit, length] of units) {
    const count = length === 1 ? left : Math.floor(left / length);
    if (count > 0) parts.push([unit, count]);
    left -= count * length;
  }
  return parts;
}

export function wallClock(): number {
  return Math.floor(Date.now() / 1000);
}

/** As `parseDuration`, but undefined for any other spelling, and sets no limit. */
export function readDuration(text: string): number | undefined {
  if (!DURATION.test(text.replace(SEPARATOR, " "))) return undefined;
  let seconds = 0;
  for (const [, count, unit = ""] of text.matchAll(/(\d+) ?([a-z]+)/gi)) {
    const length = UNITS.find(([pattern]) => pattern.test(unit))?.[1];
    if (length === undefined) return undefined;
    seconds += Number(count) * length;
  }
  return seconds;
}

/** An ISO date or time, in UTC unless it names a zone, as Unix seconds. */
export function readDate(text: string): number | undefined {
  const match = ISO_DATE.exec(text);
  if (!match) return undefined;
  const [, day = "", time = "00:00", second = ":00", zoneHours = "+00", zoneMinutes = "00"] = match;
  const local = `${day}T${time}${second}`;
  const milliseconds = Date.parse(`${local}${zoneHours}:${zoneMinutes}`);
  // Date.parse turns 30 February into 2 March, so the date must survive a round trip.
  if (Number.isNaN(milliseconds) || !new Date(`${local}Z`).toISOString().startsWith(local)) {
    return undefined;
  }
  return milliseconds / 1000;
}
