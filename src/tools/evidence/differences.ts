/** Names each place in which a bundle differs from what it should say. */
import { isObject } from "../../base/json";
import { printable } from "../../base/text";

export interface Finding {
  /** A path in the bundle, such as `payouts[0].covered`. */
  field: string;
  message: string;
}

type Fields = Record<string, unknown>;

const LONGEST_SHOWN = 140;
/** For each list, what tells its entries apart, so that one left out does not shift the rest. */
const IDENTITIES: Record<string, string[]> = {
  events: ["name", "transaction", "logIndex"],
  reports: ["oracle", "transaction", "observedAt"],
  payouts: ["number"],
  commitments: ["party", "transaction"],
};

export function differences(field: string, given: unknown, expected: unknown): Finding[] {
  if (given === undefined && expected !== undefined) {
    return [{ field, message: `It was left out; the chain has ${shown(expected)}.` }];
  }
  if (expected === undefined && given !== undefined) {
    return [{ field, message: `It was added; the chain does not have ${shown(given)}.` }];
  }
  if (Array.isArray(given) && Array.isArray(expected)) return inLists(field, given, expected);
  if (isObject(given) && isObject(expected)) {
    const own = (fields: Fields, key: string): unknown =>
      Object.hasOwn(fields, key) ? fields[key] : undefined;
    return [...new Set([...Object.keys(expected), ...Object.keys(given)])].flatMap((key) =>
      differences(pathTo(field, key), own(given, key), own(expected, key)),
    );
  }
  if (canonical(given) === canonical(expected)) return [];
  return [{ field, message: `It says ${shown(given)}, but the chain has ${shown(expected)}.` }];
}

export function pathTo(parent: string, key: PropertyKey): string {
  if (typeof key === "number") return `${parent}[${key}]`;
  const name = printable(String(key).slice(0, LONGEST_SHOWN));
  return parent === "" ? name : `${parent}.${name}`;
}

/** Line ends and a byte order mark are all that saving a page again may change. */
export function differenceInSummary(field: string, given: unknown, expected: string): Finding[] {
  if (typeof given !== "string") return [{ field, message: "It was left out." }];
  const linesOf = (text: string): string[] => text.trim().split(/\r\n|\r|\n/);
  const lines = linesOf(given);
  const wanted = linesOf(expected);
  const first = [...lines, undefined].findIndex((line, index) => line !== wanted[index]);
  if (first < 0) return [];
  return [{ field, message: `From line ${first + 1} on, it is not the summary of these facts.` }];
}

/** Entries are paired by their places or by their identities, whichever explains more simply. */
function inLists(field: string, given: unknown[], expected: unknown[]): Finding[] {
  const byPlace = Array.from({ length: Math.max(given.length, expected.length) }, (_, index) =>
    differences(pathTo(field, index), given[index], expected[index]),
  ).flat();
  const keys = IDENTITIES[field];
  if (!keys || byPlace.length === 0) return byPlace;
  const paired = byIdentity(field, keys, given, expected);
  return byPlace.length < paired.length ? byPlace : paired;
}

function byIdentity(
  field: string,
  keys: string[],
  given: unknown[],
  expected: unknown[],
): Finding[] {
  const identity = (entry: unknown): string =>
    isObject(entry) ? keys.map((key) => shown(canonical(entry[key]))).join() : "";
  const unmatched = new Map(expected.map((entry, index) => [identity(entry), index]));
  const matches = given.map((entry) => {
    const index = unmatched.get(identity(entry));
    unmatched.delete(identity(entry));
    return index;
  });
  const missing = new Set(expected.keys());
  for (const index of matches) if (index !== undefined) missing.delete(index);

  let previous = -1;
  const findings = given.flatMap((entry, index) => {
    // An unknown entry in the place of a missing one counts as that entry, changed.
    const match = matches[index] ?? (missing.delete(previous + 1) ? previous + 1 : undefined);
    const path = pathTo(field, index);
    if (match === undefined) return differences(path, entry, undefined);
    const moved = match < previous ? [{ field: path, message: "It is out of order." }] : [];
    previous = match;
    return [...moved, ...differences(path, entry, expected[match])];
  });
  const omissions = [...missing].map((index) => ({
    field,
    message: `An entry was left out: ${shown(expected[index])}.`,
  }));
  return [...findings, ...omissions];
}

/** The case of hexadecimal digits means nothing. */
function canonical(value: unknown): unknown {
  return typeof value === "string" && /^0x[0-9a-f]*$/i.test(value) ? value.toLowerCase() : value;
}

/** Never goes into a value, which may be nested without end. */
function shown(value: unknown): string {
  if (Array.isArray(value)) return `a list of ${value.length}`;
  if (isObject(value)) {
    const { name = value.party ?? value.oracle ?? value.number, transaction } = value;
    const isPlain = (part: unknown): boolean => ["string", "number"].includes(typeof part);
    if (!isPlain(name) || !isPlain(transaction)) return "such a group of fields";
    return `${shown(name)} in transaction ${shown(transaction)}`;
  }
  const text = value === undefined ? "nothing" : JSON.stringify(value);
  return printable(text.length > LONGEST_SHOWN ? `${text.slice(0, LONGEST_SHOWN)}…` : text);
}
