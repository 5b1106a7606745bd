/** From the time on a clock in some zone to Unix seconds. */
import { invalidInput } from "../../base/errors";
import { quote } from "../../base/text";
import { DAY, HOUR, MINUTE } from "../../base/time";

/** Hours from UTC. CST, IST, BST and AST are left out, since each names several zones. */
const ABBREVIATIONS = new Map(
  Object.entries({
    z: 0,
    utc: 0,
    gmt: 0,
    wet: 0,
    west: 1,
    cet: 1,
    mez: 1,
    cest: 2,
    mesz: 2,
    eet: 2,
    eest: 3,
    est: -5,
    edt: -4,
    mst: -7,
    mdt: -6,
    pst: -8,
    pdt: -7,
    msk: 3,
    hkt: 8,
    sgt: 8,
    jst: 9,
    kst: 9,
    aest: 10,
    aedt: 11,
    nzst: 12,
    nzdt: 13,
  }),
);
const OFFSET = /^(?:utc|gmt)? ?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?$/i;

const clocks = new Map<string, Intl.DateTimeFormat>();

export function isZone(name: string): boolean {
  return fixedOffset(name) !== undefined || clockOf(name) !== undefined;
}

/** `local` is the clock's reading, as Unix seconds if that clock were in UTC. */
export function instantOf(local: number, zone: string): number {
  const offset = fixedOffset(zone);
  if (offset !== undefined) return local - offset;
  const clock = clockOf(zone);
  if (!clock) {
    throw invalidInput(
      "unknown-time-zone",
      `${quote(zone)} does not name one time zone; write an offset like +02:00, or a name like Europe/Berlin.`,
    );
  }
  const nearby = new Set([offsetAt(clock, local - DAY), offsetAt(clock, local + DAY)]);
  const [fitting, other] = [...nearby].filter(
    (it) => !Number.isNaN(it) && offsetAt(clock, local - it) === it,
  );
  if (fitting !== undefined && other === undefined) return local - fitting;
  throw invalidInput(
    fitting === undefined ? "local-time-skipped" : "local-time-repeated",
    `The clocks of ${quote(zone)} ${fitting === undefined ? "skip that time" : "show that time twice"}; add an offset like +02:00.`,
  );
}

function fixedOffset(zone: string): number | undefined {
  const known = ABBREVIATIONS.get(zone.toLowerCase());
  if (known !== undefined) return known * HOUR;
  const [, sign, hours, minutes = 0] = OFFSET.exec(zone) ?? [];
  if (!sign) return undefined;
  return (sign === "-" ? -1 : 1) * (Number(hours) * HOUR + Number(minutes) * MINUTE);
}

function clockOf(zone: string): Intl.DateTimeFormat | undefined {
  // Intl also takes abbreviations, and reads BST as Bangladesh.
  if (!zone.includes("/")) return undefined;
  const timeZone = zone.toLowerCase();
  try {
    const clock =
      clocks.get(timeZone) ??
      new Intl.DateTimeFormat("en", { timeZone, timeZoneName: "longOffset" });
    clocks.set(timeZone, clock);
    return clock;
  } catch {
    return undefined;
  }
}

/** NaN for the odd seconds that zones had before 1972. */
function offsetAt(clock: Intl.DateTimeFormat, time: number): number {
  const name = clock.formatToParts(time * 1000).find(({ type }) => type === "timeZoneName");
  return fixedOffset(name?.value ?? "") ?? NaN;
}
