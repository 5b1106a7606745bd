/** A host's encrypted states, in a file of their own. */
import { groupsOf } from "../../../base/lists";
import {
  bytesInUse,
  openErasableFile,
  truncateLog,
} from "../../../infrastructure/database/engine/sqlite";
import type { Column } from "../publication";

export interface Ciphertext extends Column {
  expiry: number;
  bytes: Buffer;
}

export interface CiphertextStore {
  /** Replaces these records, all or none. Returns false if that would use more than `maxBytes`. */
  put(records: { id: string; states: Ciphertext[] }[], maxBytes: number): Promise<boolean>;
  get(id: string, now: number): Promise<Ciphertext[]>;
  /** Without `columns`, the whole record. */
  erase(records: { id: string; columns?: Column[] }[]): Promise<void>;
  /** Purges some of those that have expired. Returns whether it should run again at once. */
  sweep(now: number): Promise<boolean>;
  bytesInUse(): Promise<number>;
  close(): Promise<void>;
}

interface Schema {
  states: Ciphertext & { record: string; rowid?: number };
}

const MIGRATIONS = [
  `create table states (
    record text not null, attribute text not null, level text not null, expiry integer not null,
    bytes blob not null, primary key (record, attribute, level)
  );
  create index states_by_expiry on states (expiry);`,
];
const ROWS_AT_ONCE = 1_000;

class Full extends Error {}

export async function openCiphertexts(path: string): Promise<CiphertextStore> {
  const db = await openErasableFile<Schema>(path, MIGRATIONS);
  let isDirty = true;

  return {
    async put(records, maxBytes) {
      const rows = records.flatMap(({ id, states }) => states.map((it) => ({ ...it, record: id })));
      const ids = records.map(({ id }) => id);
      try {
        await db.transaction().execute(async (on) => {
          const old = await on.deleteFrom("states").where("record", "in", ids).executeTakeFirst();
          isDirty ||= old.numDeletedRows > 0n;
          for (const some of groupsOf(rows, ROWS_AT_ONCE)) {
            await on.insertInto("states").values(some).execute();
          }
          if ((await bytesInUse<Schema>(on)) > maxBytes) throw new Full();
        });
        return true;
      } catch (error) {
        if (error instanceof Full) return false;
        throw error;
      }
    },

    async get(id, now) {
      const query = db.selectFrom("states").select(["attribute", "level", "expiry", "bytes"]);
      const rows = await query.where("record", "=", id).execute();
      return rows
        .filter(({ expiry }) => now < expiry)
        .map((row) => ({ ...row, bytes: Buffer.from(row.bytes) }));
    },

    async erase(records) {
      await db.transaction().execute(async (on) => {
        for (const { id, columns } of records) {
          const whole = on.deleteFrom("states").where("record", "=", id);
          if (!columns) await whole.execute();
          for (const { attribute, level } of columns ?? []) {
            await whole.where((where) => where.and({ attribute, level })).execute();
          }
        }
      });
      isDirty = !(await truncateLog(db));
    },

    async sweep(now) {
      const expired = db.selectFrom("states").select("rowid").where("expiry", "<=", now);
      const { length } = await expired.limit(ROWS_AT_ONCE).execute();
      if (length > 0) {
        await db.deleteFrom("states").where("rowid", "in", expired.limit(ROWS_AT_ONCE)).execute();
        isDirty = true;
      }
      if (isDirty) isDirty = !(await truncateLog(db));
      return length === ROWS_AT_ONCE;
    },

    bytesInUse: () => bytesInUse(db),
    close: () => db.destroy(),
  };
}
