import type { Database } from "../schema";

export interface KnownCommittee {
  id: string;
  trusted: boolean;
}

/** Remembers an id, so that it can be shortened. Without `trusted`, trust stays as it was. */
export async function saveCommittee(db: Database, id: string, trusted?: boolean): Promise<void> {
  const flag = trusted ? 1 : 0;
  await db
    .insertInto("committees")
    .values({ id, trusted: flag })
    .onConflict((conflict) =>
      trusted === undefined
        ? conflict.doNothing()
        : conflict.column("id").doUpdateSet({ trusted: flag }),
    )
    .execute();
}

export async function knownCommittees(db: Database): Promise<KnownCommittee[]> {
  const rows = await db.selectFrom("committees").selectAll().orderBy("id").execute();
  return rows.map(({ id, trusted }) => ({ id, trusted: trusted === 1 }));
}

export async function isTrusted(db: Database, id: string): Promise<boolean> {
  const row = await db.selectFrom("committees").selectAll().where("id", "=", id).executeTakeFirst();
  return row?.trusted === 1;
}
