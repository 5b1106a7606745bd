/** The keys to what owners have imported, and what the host has yet to purge. */
import { groupsOf } from "../../../../base/lists";
import type { ConsentFile, ConsentTables } from "./file";

/** All values of one data type from one source. `bytes` is the length of their ciphertext. */
export type Holding = ConsentTables["holdings"];

const ROWS_AT_ONCE = 500;

export function holdingsOf(file: ConsentFile, owner: string): Promise<Holding[]> {
  const query = file.selectFrom("holdings").selectAll().where("owner", "=", owner);
  return query.orderBy("source").orderBy("type").execute();
}

export async function insertHoldings(file: ConsentFile, holdings: Holding[]): Promise<void> {
  await file.insertInto("holdings").values(holdings).execute();
}

/** Without a source, all of the owner's. Returns those that it has deleted. */
export function deleteHoldings(
  file: ConsentFile,
  owner: string,
  source: string | undefined,
): Promise<Holding[]> {
  const all = file.deleteFrom("holdings").where("owner", "=", owner).returningAll();
  return (source === undefined ? all : all.where("source", "=", source)).execute();
}

export async function addPurges(file: ConsentFile, tokens: string[], dueAt: number): Promise<void> {
  for (const some of groupsOf(tokens, ROWS_AT_ONCE)) {
    const rows = some.map((token) => ({ token, due_at: dueAt }));
    await file.insertInto("purges").values(rows).execute();
  }
}

/** Returns how many of them were still there. */
export async function deletePurges(file: ConsentFile, tokens: string[]): Promise<number> {
  const query = file.deleteFrom("purges").where("token", "in", tokens);
  return Number((await query.executeTakeFirst()).numDeletedRows);
}

export async function duePurges(file: ConsentFile, now: number): Promise<string[]> {
  const query = file.selectFrom("purges").select("token").where("due_at", "<=", now);
  return (await query.limit(ROWS_AT_ONCE).execute()).map(({ token }) => token);
}
