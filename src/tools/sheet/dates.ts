/** Dates as spreadsheets and people write them. One that has two readings is refused. */
import { type ForgetbondError, invalidInput } from "../../base/errors";
import { quote } from "../../base/text";
import { DAY, HOUR, MINUTE, formatTime, notATime } from "../../base/time";
import { monthNamed, weekdayNamed } from "./calendar";
import type { DateOrder, DateSystem, SheetOptions } from "./options";
import { instantOf } from "./zones";

/** The digits of each part, as written. */
type Parts = [year: string, month: string, day: string];

const LONGEST_DATE = 120;
const ZONE = String.raw`(?:utc|gmt)? ?[+-]\d{1,2}(?::?\d\d)?|[a-z]+(?:/[\w+-]+){1,2}|[a-z]{1,5}`;
const TIME = new RegExp(
  String.raw`(?:(?<=\d)t|,? (?:at |um |à )?)(\d{1,2})(?:[:.](\d\d)(?:[:.](\d\d)(?:[.,]\d{1,9})?)?)? ?(?:([ap])\.?m\.?(?![a-z])|uhr)? ?(${ZONE})?$`,
);
const ZONE_ALONE = /(?:(?<=\d)z| (?:utc|gmt)|(?<=^\d{4}-\d\d-\d\d) ?[+-]\d\d(?::?\d\d)?)$/;
const FILLERS = new Set(["st", "nd", "rd", "th", "er", "of", "the", "de", "del"]);
/** Day 0 of each system. That of 1900 holds from March 1900 on. */
const EPOCHS: Record<DateSystem, number> = {
  1900: Date.UTC(1899, 11, 30) / 1000,
  1904: Date.UTC(1904, 0, 1) / 1000,
};

/** In Unix seconds. */
export function readDate(text: string, options: SheetOptions = {}): number {
  if (text.length > LONGEST_DATE) throw notATime(text);
  if (/^\d{10}(\.\d+)?$/.test(text)) return Number.parseInt(text);
  if (/^\d{13}$/.test(text)) return Number(text.slice(0, -3));
  const { timeZone = "utc" } = options;
  if (/^\d{5}([.,]\d+)?$/.test(text)) return instantOf(serialDate(text, options), timeZone);

  const { date, seconds, zone = timeZone } = splitTime(text);
  return instantOf(dayOf(date, text, options.dateOrder) + seconds, zone);
}

function serialDate(text: string, { dateSystem }: SheetOptions): number {
  const seconds = Math.round(Number(text.replace(",", ".")) * DAY);
  if (dateSystem) return EPOCHS[dateSystem] + seconds;
  const from1900 = dayText(EPOCHS[1900] + seconds);
  const from1904 = dayText(EPOCHS[1904] + seconds);
  throw invalidInput(
    "date-system-ambiguous",
    `${quote(text)} is ambiguous: as a spreadsheet's serial date, it is ${from1900} in the date system 1900, which is usual, and ${from1904} in the date system 1904; choose one of them.`,
    { cell: quote(text), from1900, from1904 },
  );
}

function splitTime(text: string): { date: string; seconds: number; zone?: string } {
  const whole = text
    .toLowerCase()
    .replace("−", "-")
    // JavaScript and Java put the zone's name after its offset.
    .replace(/(?<=[+-]\d\d:?\d\d|\dz) ?(\(.*\)|\[.*\])$/, "")
    .replace(/^(\d{8}t\d\d)(\d\d)(\d\d)?/, (_, start: string, minute: string, second?: string) =>
      [start, minute, second ?? "00"].join(":"),
    );
  const match = TIME.exec(whole);
  const [, hour, minute, second = 0, half, zone] = match ?? [];
  // A bare number at the end is a part of the date, and so is the 04.31 of "3 04.31".
  const date = whole.slice(0, match?.index);
  if ((minute ?? half) === undefined || (date.match(/\d+/g)?.join("").length ?? 0) < 3) {
    const named = ZONE_ALONE.exec(whole);
    return { date: whole.slice(0, named?.index), seconds: 0, zone: named?.[0].trim() };
  }
  const hours = Number(hour);
  const minutes = Number(minute ?? 0);
  const seconds = Number(second);
  if (minutes > 59 || seconds > 59 || (half ? hours < 1 || hours > 12 : hours > 23)) {
    throw notATime(text);
  }
  const afternoon = half === "p" ? 12 : 0;
  const ofDay = half ? (hours % 12) + afternoon : hours;
  return { date, seconds: ofDay * HOUR + minutes * MINUTE + seconds, zone: zone?.trim() };
}

/** The day's start in UTC. */
function dayOf(date: string, text: string, order: DateOrder | undefined): number {
  const { readings, weekday } = readingsOf(date, text);
  const days = new Map<DateOrder, number>();
  let isYearShort = false;
  for (const [name, parts] of readings) {
    const day = startOf(parts);
    if (day === undefined) continue;
    if (weekday !== undefined && new Date(day * 1000).getUTCDay() !== weekday % 7) continue;
    days.set(name, day);
    isYearShort ||= parts[0].length === 2;
  }
  const [first, ...others] = new Set(days.values());
  if (first === undefined) throw notATime(text);

  const chosen = order && days.get(order);
  if (chosen !== undefined) return chosen;
  // A year that comes first, or a month's name, leaves nothing for the order to say.
  const isOrderless = !isYearShort && (days.has("ymd") || days.size > 1);
  if (others.length === 0 && (order ? isOrderless : !isYearShort)) return first;
  if (!order) throw ambiguousOrder(text, days, isYearShort);
  const cell = quote(text);
  throw invalidInput("date-has-other-order", `${cell} does not fit the date order ${order}.`, {
    cell,
    dateOrder: order,
  });
}

function ambiguousOrder(
  text: string,
  readings: Map<DateOrder, number>,
  isYearShort: boolean,
): ForgetbondError {
  const cell = quote(text);
  const choices = [...readings].map(([order, day]) => `${dayText(day)} in the order ${order}`);
  const why = isYearShort ? "has a year of two digits, so it " : "";
  return invalidInput(
    "date-order-ambiguous",
    `${cell} ${why}is ambiguous: it is ${choices.join(", and ")}; choose the date order.`,
    { cell, isYearShort, orders: [...readings.keys()], days: [...readings.values()].map(dayText) },
  );
}

function readingsOf(
  date: string,
  text: string,
): { readings: [DateOrder, Parts][]; weekday?: number } {
  const spaced = date.replace(/^(\d{4})(\d\d)(\d\d)$/, "$1-$2-$3").replace(/[年月日년월일]/g, " ");
  if (!/^[\p{L}\p{M}\d][\p{L}\p{M}\d ,./-]*$/u.test(spaced)) throw notATime(text);
  const numbers = spaced.match(/\d+/g) ?? [];
  let month: number | undefined;
  let weekday: number | undefined;
  for (const word of spaced.match(/[\p{L}\p{M}]+/gu) ?? []) {
    if (FILLERS.has(word)) continue;
    if (month === undefined) {
      month = monthNamed(word);
      if (month !== undefined) continue;
    }
    if (weekday !== undefined) throw notATime(text);
    weekday = weekdayNamed(word);
    if (weekday === undefined) throw notATime(text);
  }
  if (numbers.length !== (month === undefined ? 3 : 2)) throw notATime(text);
  return { readings: inEachOrder(numbers, month), weekday };
}

/** `month` is set if the date has the month's name, and then there are only two numbers. */
function inEachOrder([a = "", b = "", c = ""]: string[], month?: number): [DateOrder, Parts][] {
  if (month === undefined) {
    return [
      ["dmy", [c, b, a]],
      ["mdy", [c, a, b]],
      ["ymd", [a, b, c]],
    ];
  }
  const named = String(month);
  return [
    ["dmy", [b, named, a]],
    ["mdy", [b, named, a]],
    ["ymd", [a, named, b]],
  ];
}

function startOf([year, month, day]: Parts): number | undefined {
  if (!/^(\d\d|[1-9]\d{3})$/.test(year) || month.length > 2 || day.length > 2) return undefined;
  const date = new Date(Date.UTC(Number(year.padStart(4, "20")), Number(month) - 1, Number(day)));
  // 30 February would become 2 March.
  const isReal = date.getUTCMonth() === Number(month) - 1 && date.getUTCDate() === Number(day);
  return isReal ? date.getTime() / 1000 : undefined;
}

function dayText(time: number): string {
  return formatTime(time).slice(0, 10);
}
