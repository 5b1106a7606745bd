/**
 * A currency, a unit or a time zone can stand in a cell of its own. It may be about something else
 * in the row, so it is not applied, but a value that it would change is refused.
 */
import { invalidInput } from "../../base/errors";
import { quote } from "../../base/text";
import { amountUnit, isOtherMoney, namesUnit } from "./amounts";
import { isZone } from "./zones";

const NAMES: Record<string, RegExp | undefined> = {
  penalty: /^(penalty)?(currency(code)?|ccy|units?|denomination)$/,
  expires: /^(expir[a-z]+)?(timezone|tz|zone|utcoffset)$/,
};

/** The columns that may hold such cells for the one at `index`: by their name, or an unnamed next one. */
export function remarksOn(field: string, index: number, names: string[]): number[] {
  const pattern = NAMES[field];
  if (!pattern) return [];
  const named: number[] = [];
  for (const [at, name] of names.entries()) {
    if (pattern.test(name.toLowerCase().replace(/[^a-z]/g, ""))) named.push(at);
  }
  return (names[index + 1] ?? "").trim() === "" ? [...named, index + 1] : named;
}

/** For an amount whose column names no unit. */
export function requireEther(amount: string, remark: string): void {
  const unit = amountUnit(remark.toLowerCase());
  if (unit === "eth" || !(unit ?? isOtherMoney(remark)) || namesUnit(amount)) return;
  throw invalidInput(
    "amount-unit-ambiguous",
    `${quote(amount)} is ambiguous, since another cell says ${quote(remark)}; ${unit ? "" : "no currency is converted, so write it in ether and "}put its unit in the column's name, like "penalty (${unit ?? "eth"})".`,
  );
}

/** For a date whose zone neither an option nor its column names. `readIn` reads it in a zone. */
export function requireUtc(date: string, remark: string, readIn: (zone: string) => number): void {
  if (!isZone(remark) || readIn(remark) === readIn("utc")) return;
  throw invalidInput(
    "time-zone-ambiguous",
    `${quote(date)} is ambiguous, since another cell says ${quote(remark)}; choose that zone or UTC as the time zone, or write the zone after each time.`,
    { cell: quote(date), otherCell: quote(remark) },
  );
}
