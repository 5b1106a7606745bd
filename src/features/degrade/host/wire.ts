/** What owners, readers and a host say to each other. */
import { hash } from "node:crypto";
import { z } from "zod";
import { bytes32Schema, uintSchema, versionSchema } from "../../../protocol/schema";
import { foldColumn } from "../ladder/scale";
import { columnFields, columnName, listOfStates } from "../publication";

export const HOST_FORMAT = "forgetbond-host";
export const HOST_PATH = "/v1/host";
export const RECORDS_PATH = "/v1/records";
export const PURGES_PATH = "/v1/purges";

/** The largest record fits, in base64 and with the names of its states. */
export const MAX_HOST_BODY = 2 ** 20;
export const RECORDS_AT_ONCE = 500;

const stateFields = { ...columnFields, expiry: uintSchema(40), bytes: z.base64().min(1) };
const some = <Entry extends z.ZodType>(entry: Entry): z.ZodArray<Entry> =>
  z.array(entry).min(1).max(RECORDS_AT_ONCE);
const isDistinct = (names: string[]): boolean => new Set(names).size === names.length;

export const hostOfferSchema = z.object({
  format: z.literal(HOST_FORMAT),
  version: versionSchema(1),
  /** In seconds: for the columns that it names, and for all others. */
  lifetimes: z.record(z.string(), uintSchema(40)),
  maxLifetime: uintSchema(40),
  /** Whether this caller may store records. */
  mayStore: z.boolean(),
});

export const recordsSchema = z.strictObject({
  records: some(
    z.strictObject({
      token: bytes32Schema,
      // Without an expiry, a state has the lifetime of its column.
      states: listOfStates(z.strictObject(stateFields).partial({ expiry: true })).refine(
        (states) => isDistinct(states.map(columnName)),
        "expected each column once",
      ),
    }),
  ).refine((records) => isDistinct(records.map(({ token }) => token)), "expected each record once"),
});

/** A record that is unknown has no states, so that no other server's 404 can pass for an expiry. */
export const storedSchema = z.object({ states: z.array(z.object(stateFields)) });

export const purgeSchema = z.strictObject({
  records: some(
    z.strictObject({
      token: bytes32Schema,
      columns: listOfStates(z.strictObject(columnFields)).optional(),
    }),
  ),
});

export type HostOffer = z.output<typeof hostOfferSchema>;
export type HostedRecord = z.output<typeof recordsSchema>["records"][number];
export type Purge = z.output<typeof purgeSchema>["records"][number];

/** Readers know a record's id. Only its owner knows the token, with which it can be changed. */
export function recordId(token: string): string {
  return `0x${hash("sha256", `forgetbond record 1\n${token}`)}`;
}

/** Returns a function that gives a column's lifetime, however the host's operator has spelt it. */
export function lifetimesAt({
  lifetimes,
  maxLifetime,
}: Pick<HostOffer, "lifetimes" | "maxLifetime">): (column: string) => number {
  const longestFirst = Object.entries(lifetimes).sort(([, a], [, b]) => b - a);
  const folded = new Map(longestFirst.map(([column, lifetime]) => [foldColumn(column), lifetime]));
  return (column) => folded.get(foldColumn(column)) ?? maxLifetime;
}
