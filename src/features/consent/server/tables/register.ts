/** The register's entries, which are only ever added to, and its anchors. */
import { toJson } from "../../../../base/json";
import { jsonDigest } from "../../../../protocol/crypto/digest";
import { newSalt } from "../../../../protocol/opening";
import { consentId } from "../../formats/consent";
import {
  type BackedEntry,
  type Backing,
  type Deed,
  type Entry,
  NO_ENTRY,
  chainedHash,
  entryDigest,
  entrySchema,
} from "../../formats/entries";
import type { ConsentFile, ConsentTables } from "./file";

export type Head = Pick<ConsentTables["entries"], "number" | "time" | "hash">;
/** It has no time until it is on chain. */
export type Anchor = ConsentTables["anchors"];

/** Call it in a transaction. No entry is dated before the one that it follows. */
export async function appendEntry(
  on: ConsentFile,
  { deed, now, ...shown }: Omit<Backing, "salt"> & { deed: Deed; now: number },
): Promise<Entry> {
  const head = (await headOf(on)) ?? { number: 0, time: 0, hash: NO_ENTRY };
  const number = head.number + 1;
  const time = Math.max(now, head.time);
  const backing = { salt: newSalt(), ...shown };
  const entry: Entry = {
    version: 1,
    number,
    time,
    previous: head.hash,
    deed,
    backing: jsonDigest(backing),
  };
  const digest = entryDigest(entry);
  await on
    .insertInto("entries")
    .values({
      number,
      time,
      digest,
      hash: chainedHash(head.hash, digest),
      entry: toJson(entry),
      backing: toJson(backing),
      consent: "request" in deed ? consentId(deed.request) : null,
    })
    .execute();
  return entry;
}

export function headOf(file: ConsentFile): Promise<Head | undefined> {
  const query = file.selectFrom("entries").select(["number", "time", "hash"]);
  return query.orderBy("number", "desc").limit(1).executeTakeFirst();
}

/** The oldest first: those of one consent, or those with these numbers. */
export async function entriesOf(
  file: ConsentFile,
  which: string | number[],
): Promise<BackedEntry[]> {
  const all = file.selectFrom("entries").select(["entry", "backing"]).orderBy("number");
  const query =
    typeof which === "string" ? all.where("consent", "=", which) : all.where("number", "in", which);
  return (await query.execute()).map(({ entry, backing }) => ({
    entry: entrySchema.parse(JSON.parse(entry)),
    backing: JSON.parse(backing) as Backing,
  }));
}

export async function digestsBetween(
  file: ConsentFile,
  first: number,
  last: number,
): Promise<string[]> {
  const query = file.selectFrom("entries").select("digest").orderBy("number");
  const rows = await query.where("number", ">=", first).where("number", "<=", last).execute();
  return rows.map(({ digest }) => digest);
}

/** The entries that hold an owner's preferences now: the general ones, and those for single services. */
export async function preferenceEntries(file: ConsentFile, owner: string): Promise<BackedEntry[]> {
  const query = file.selectFrom("preferences").select("entry").where("owner", "=", owner);
  const numbers = (await query.execute()).map(({ entry }) => entry);
  return numbers.length === 0 ? [] : entriesOf(file, numbers);
}

export async function setPreferenceEntry(
  file: ConsentFile,
  row: ConsentTables["preferences"],
): Promise<void> {
  await file
    .insertInto("preferences")
    .values(row)
    .onConflict((conflict) => conflict.doUpdateSet({ entry: row.entry }))
    .execute();
}

export function lastAnchor(file: ConsentFile): Promise<Anchor | undefined> {
  const query = file.selectFrom("anchors").selectAll();
  return query.orderBy("number", "desc").limit(1).executeTakeFirst();
}

/** The first anchor on chain that covers this entry. */
export function anchorFor(file: ConsentFile, number: number): Promise<Anchor | undefined> {
  const query = file.selectFrom("anchors").selectAll().where("time", "is not", null);
  return query.where("number", ">=", number).orderBy("number").limit(1).executeTakeFirst();
}

export async function saveAnchor(file: ConsentFile, anchor: Anchor): Promise<void> {
  await file
    .insertInto("anchors")
    .values(anchor)
    .onConflict((conflict) => conflict.doUpdateSet({ time: anchor.time }))
    .execute();
}
