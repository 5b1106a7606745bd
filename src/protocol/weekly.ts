/** The hours of the week in which content may be online, as `WeeklyHours.sol` stores them. */
import { invalidInput } from "../base/errors";
import { quote } from "../base/text";
import { HOUR } from "../base/time";

export interface WeeklyHours {
  /** For each of the 168 hours from Monday at midnight, whether the content must be offline. */
  offline: boolean[];
  /** The zone, in minutes ahead of UTC. */
  offset: number;
}

const HOURS = 168;
const MAX_OFFSET = 14 * 60;
const MAX_LENGTH = 500;
const DAYS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
const GROUPS = new Map([
  ["daily", "mon-sun"],
  ["weekdays", "mon-fri"],
  ["weekends", "sat-sun"],
]);

/** Reads `weekdays`, `mon-fri 9-17`, or `mon,wed 08:00-20:00; sat 22-2 UTC+02:00`. */
export function parseOnlineHours(text: string): WeeklyHours {
  const malformed = (): Error =>
    invalidInput(
      "invalid-weekly-hours",
      `${quote(text)} does not name whole hours of the week; write them like "weekdays" or "mon-fri 9-17; sat 10-14 UTC+02:00".`,
    );
  if (text.length > MAX_LENGTH) throw malformed();
  const plain = text
    .toLowerCase()
    .replace(/[–—−]/g, "-")
    .replace(/\s*([-,;+])\s*/g, "$1")
    .trim();
  const zone = /(?:\s*utc(?:([+-])(\d\d?)(?::?([0-5]\d))?)?|(\+)(\d\d?)(?::?([0-5]\d))?)$/.exec(
    plain,
  );
  const [sign, hours = 0, minutes = 0] = zone?.slice(zone[4] ? 4 : 1) ?? [];
  const ahead = 60 * Number(hours) + Number(minutes);
  if (ahead > MAX_OFFSET) throw malformed();

  const offline = new Array<boolean>(HOURS).fill(true);
  for (const part of plain.slice(0, zone?.index).split(";")) {
    const match = /^([a-z,-]+)(?:\s+(\d\d?)(?::00)?-(\d\d?)(?::00)?)?$/.exec(part);
    const days = match?.[1]?.split(",").map(daysOf);
    const from = Number(match?.[2] ?? 0);
    const until = Number(match?.[3] ?? 24);
    if (!days?.every((range) => range.length > 0) || from > 23 || until > 24 || from === until) {
      throw malformed();
    }
    // Hours that end before they begin run past midnight.
    const end = until > from ? until : until + 24;
    for (const day of days.flat()) {
      for (let hour = from; hour < end; hour++) offline[(24 * day + hour) % HOURS] = false;
    }
  }
  if (!offline.includes(true)) {
    throw invalidInput(
      "weekly-hours-never-offline",
      "Those hours are the whole week, so the content would never be offline.",
    );
  }
  return { offline, offset: sign === "-" ? 0 - ahead : ahead };
}

/** In a form that `parseOnlineHours` reads. Neighbouring days with the same hours are joined. */
export function formatOnlineHours({ offline, offset }: WeeklyHours): string {
  const groups: { first: number; last: number; spans: string[] }[] = [];
  for (let day = 0; day < 7; day++) {
    const marks = offline.slice(24 * day, 24 * day + 24).map((isOff) => (isOff ? " " : "x"));
    const spans = [...marks.join("").matchAll(/x+/g)].map((run) =>
      run[0].length === 24 ? "" : ` ${run.index}-${run.index + run[0].length}`,
    );
    const previous = groups.at(-1);
    if (previous && JSON.stringify(previous.spans) === JSON.stringify(spans)) previous.last = day;
    else groups.push({ first: day, last: day, spans });
  }
  const parts = groups.flatMap(({ first, last, spans }) => {
    const names = [...new Set([first, last])].map((day) => DAYS[day]?.slice(0, 3));
    return spans.map((span) => names.join("-") + span);
  });
  return `${parts.join("; ")} ${formatZone(offset)}`;
}

function formatZone(offset: number): string {
  if (offset === 0) return "UTC";
  const clock = new Date(Math.abs(offset) * 60_000).toISOString().slice(11, 16);
  return `UTC${offset < 0 ? "-" : "+"}${clock}`;
}

/** The longest period for which the content must be offline, in seconds. */
export function longestOffline({ offline }: WeeklyHours): number {
  let longest = 0;
  let run = 0;
  for (const isOffline of [...offline, ...offline]) {
    run = isOffline ? run + 1 : 0;
    longest = Math.max(longest, run);
  }
  return longest * HOUR;
}

export function packWeeklyHours({ offline, offset }: WeeklyHours): bigint {
  const hours = offline.reduceRight((bits, isOffline) => (bits << 1n) | BigInt(isOffline), 0n);
  return (BigInt.asUintN(16, BigInt(offset)) << BigInt(HOURS)) | hours;
}

/** Undefined for data that `parseOnlineHours` could not have made. */
export function unpackWeeklyHours(data: bigint): WeeklyHours | undefined {
  const offline = Array.from({ length: HOURS }, (_, hour) => ((data >> BigInt(hour)) & 1n) === 1n);
  const offset = Number(BigInt.asIntN(16, data >> BigInt(HOURS)));
  const isSound =
    offline.includes(true) && offline.includes(false) && Math.abs(offset) <= MAX_OFFSET;
  return isSound ? { offline, offset } : undefined;
}

/** The days of `mon`, `fri-sun` or `weekdays`, counted from Monday. None if it is not one of those. */
function daysOf(text: string): number[] {
  const ends = (GROUPS.get(text) ?? text)
    .split("-")
    .map((name) => DAYS.findIndex((day) => name.length >= 3 && day.startsWith(name)));
  const [first = -1, last = first] = ends;
  if (ends.length > 2 || ends.includes(-1)) return [];
  return Array.from({ length: ((last - first + 7) % 7) + 1 }, (_, step) => (first + step) % 7);
}
