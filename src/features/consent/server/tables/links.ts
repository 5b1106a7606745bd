/** Which pseudonym stands for which owner at which service. */
import type { SelectQueryBuilder } from "kysely";
import type { ConsentFile, ConsentTables } from "./file";

export interface Link {
  pseudonym: string;
  owner: string;
  service: string;
  /** The owner has said no to this service, so its preferences grant it nothing by themselves. */
  isHeld: boolean;
}

/** Returns the pseudonym: a link that exists keeps its own. */
export async function insertLink(file: ConsentFile, link: Omit<Link, "isHeld">): Promise<string> {
  const query = file.insertInto("links").values(link);
  await query.onConflict((conflict) => conflict.doNothing()).execute();
  const { owner, service } = link;
  const stored = file.selectFrom("links").where((where) => where.and({ owner, service }));
  return (await stored.select("pseudonym").executeTakeFirstOrThrow()).pseudonym;
}

export async function findLink(
  file: ConsentFile,
  { pseudonym, service }: Pick<Link, "pseudonym" | "service">,
): Promise<Link | undefined> {
  const query = file.selectFrom("links").where((where) => where.and({ pseudonym, service }));
  return (await linksIn(query))[0];
}

export function linksOf(file: ConsentFile, owner: string): Promise<Link[]> {
  return linksIn(file.selectFrom("links").where("owner", "=", owner));
}

export async function setHeld(
  file: ConsentFile,
  { owner, service }: Pick<Link, "owner" | "service">,
  to: boolean,
): Promise<void> {
  const query = file.updateTable("links").set({ is_held: Number(to) });
  await query.where((where) => where.and({ owner, service })).execute();
}

async function linksIn(query: SelectQueryBuilder<ConsentTables, "links", object>): Promise<Link[]> {
  const rows = await query.selectAll().execute();
  return rows.map(({ is_held, ...link }) => ({ ...link, isHeld: is_held === 1 }));
}
