/** The log of what services tried to check or read. */
import { sql } from "kysely";
import { grouped } from "../../../../infrastructure/database/engine/grouped";
import type { DataUse } from "../../formats/consent";
import type { ConsentFile } from "./file";

export interface Attempt extends DataUse {
  time: number;
  kind: "check" | "read";
  service: string;
}

export interface LoggedAttempt extends Attempt {
  number: number;
  /** Not known if the server stopped before it had noted the answer. */
  isAllowed?: boolean;
}

export interface AttemptLog {
  /** Resolves to the attempt's number, once it is on disk. */
  add(attempt: Attempt): Promise<number>;
  noteAnswer(number: number, isAllowed: boolean): Promise<void>;
}

type Added = [number: number, time: number, ...texts: string[]];
type Answered = [number: number, isAllowed: number];

const PAGE = 200;
const ROWS_AT_ONCE = 5_000;

/** Only one process may have this open. Each statement takes one list, so it is prepared once. */
export async function openAttemptLog(file: ConsentFile): Promise<AttemptLog> {
  const newest = file.selectFrom("attempts").select("number").orderBy("number", "desc").limit(1);
  let last = (await newest.executeTakeFirst())?.number ?? 0;

  const write = grouped(async (changes: ({ added: Added } | { answered: Answered })[]) => {
    const added = changes.flatMap((it) => ("added" in it ? [it.added] : []));
    const answered = changes.flatMap((it) => ("answered" in it ? [it.answered] : []));
    await file.transaction().execute(async (on) => {
      await sql`insert into attempts (number, time, kind, service, pseudonym, data, purpose)
        select value->>0, value->>1, value->>2, value->>3, value->>4, value->>5, value->>6
        from json_each(${JSON.stringify(added)})`.execute(on);
      await sql`update attempts set is_allowed = value->>1
        from json_each(${JSON.stringify(answered)}) where number = value->>0`.execute(on);
    });
  });

  return {
    async add({ time, kind, service, pseudonym, data, purpose }) {
      last++;
      const number = last;
      await write({ added: [number, time, kind, service, pseudonym, data, purpose] });
      return number;
    },
    noteAnswer: (number, isAllowed) => write({ answered: [number, Number(isAllowed)] }),
  };
}

/** The newest first, of those that named one of this owner's pseudonyms. */
export async function attemptsOn(
  file: ConsentFile,
  owner: string,
  before = Number.MAX_SAFE_INTEGER,
): Promise<{ attempts: LoggedAttempt[]; next?: number }> {
  const own = file.selectFrom("links").select("pseudonym").where("owner", "=", owner);
  const rows = await file
    .selectFrom("attempts")
    .selectAll()
    .where("pseudonym", "in", own)
    .where("number", "<", before)
    .orderBy("number", "desc")
    .limit(PAGE)
    .execute();
  const attempts = rows.map(({ is_allowed, ...attempt }) => ({
    ...attempt,
    isAllowed: is_allowed === null ? undefined : is_allowed === 1,
  }));
  return { attempts, next: rows[PAGE - 1]?.number };
}

/** Deletes some of those from before this time. Returns whether there may be more. */
export async function pruneAttempts(file: ConsentFile, time: number): Promise<boolean> {
  const oldest = file.selectFrom("attempts").select("number").orderBy("number").limit(ROWS_AT_ONCE);
  const { numDeletedRows } = await file
    .deleteFrom("attempts")
    .where("number", "in", oldest)
    .where("time", "<", time)
    .executeTakeFirst();
  return numDeletedRows === BigInt(ROWS_AT_ONCE);
}
