/**
 * A key holder's shares, in a file of their own. Even with `secure_delete`, SQLite can leave copies
 * of a row behind when it moves rows between pages. So the bytes lie in slots of one size, which are
 * only ever appended or overwritten in place, and never move.
 */
import { type Expression, type ExpressionBuilder, type Kysely, type SqlBool, sql } from "kysely";
import { openErasableFile, truncateLog } from "../../../infrastructure/database/engine/sqlite";

export interface HeldShare {
  address: string;
  expiry: number;
  /** The item that bonds it, and when that one can no longer be claimed. */
  item: string;
  closesAt: number;
  /** All shares have the same length. */
  bytes: Buffer;
}

/** Of shares that can still be claimed, since even an erased one ties up the reserve. */
export interface Quotas {
  inAll: number;
  forAnOwner: number;
}

export interface ShareStore {
  /** Stores all or none. One that is there under the same item is passed over. */
  put(
    owner: string,
    shares: HeldShare[],
    quotas: Quotas,
  ): Promise<"stored" | "taken" | keyof Quotas>;
  quotaBrokenBy(owner: string, count: number, quotas: Quotas): Promise<keyof Quotas | undefined>;
  /** Undefined if it never had such a share. */
  get(address: string, expiry: number): Promise<Buffer | "erased" | undefined>;
  /** Returns whether they are out of the write-ahead log too. */
  erase(owner: string, addresses: string[]): Promise<boolean>;
  /** Erases some of those that have expired. Returns whether it should run again at once. */
  sweep(now: number): Promise<boolean>;
  /** Whether an erased share may still be in the write-ahead log. */
  isLogDirty(): boolean;
  count(): Promise<number>;
  close(): Promise<void>;
}

interface Schema {
  /** An erased share keeps its row, without a slot, so that it cannot be uploaded again. */
  shares: {
    address: string;
    expiry: number;
    owner: string;
    item: string;
    closes_at: number;
    slot: number | null;
  };
  slots: { slot: number; bytes: Buffer };
  free_slots: { slot: number };
  /** How many rows of `shares` each owner has. The empty name stands for all. */
  counts: { owner: string; shares: number };
}

type Choice = (where: ExpressionBuilder<Schema, "shares">) => Expression<SqlBool>;

const MIGRATIONS = [
  `create table shares (
    address text primary key, expiry integer not null, owner text not null, item text not null,
    closes_at integer not null, slot integer
  );
  create index shares_by_expiry on shares (expiry) where slot is not null;
  create index shares_by_close on shares (closes_at) where slot is null;
  create table slots (slot integer primary key, bytes blob not null);
  create table free_slots (slot integer primary key);
  create table counts (owner text primary key, shares integer not null);
  create trigger count_in after insert on shares begin
    insert into counts values (new.owner, 1), ('', 1) on conflict do update set shares = shares + 1;
  end;
  create trigger count_out after delete on shares begin
    update counts set shares = shares - 1 where owner in (old.owner, '');
    delete from counts where owner = old.owner and shares = 0;
  end;`,
];
const ROWS_AT_ONCE = 2_000;

export async function openShares(path: string): Promise<ShareStore> {
  const db = await openErasableFile<Schema>(path, MIGRATIONS);
  // A crash may have come between an erasure and the checkpoint.
  let isDirty = true;

  async function emptyLog(): Promise<boolean> {
    if (!isDirty) return true;
    isDirty = false;
    let isEmpty = false;
    try {
      isEmpty = await truncateLog(db);
      return isEmpty;
    } finally {
      isDirty ||= !isEmpty;
    }
  }

  async function eraseSome(choice: Choice): Promise<number> {
    const query = (on: Kysely<Schema>): Promise<{ address: string; slot: number }[]> =>
      on
        .selectFrom("shares")
        .select(["address", "slot"])
        .where("slot", "is not", null)
        .where(choice)
        .$narrowType<{ slot: number }>()
        .limit(ROWS_AT_ONCE)
        .execute();
    if ((await query(db)).length === 0) return 0;
    const count = await db.transaction().execute(async (on) => wipe(on, await query(on)));
    isDirty = true;
    return count;
  }

  return {
    put: (owner, shares, quotas) =>
      db.transaction().execute((on) => put(on, owner, shares, quotas)),
    quotaBrokenBy: (owner, count, quotas) => quotaBrokenBy(db, owner, count, quotas),
    async get(address, expiry) {
      const row = await db
        .selectFrom("shares")
        .leftJoin("slots", "slots.slot", "shares.slot")
        .select(["expiry", "bytes"])
        .where("address", "=", address)
        .executeTakeFirst();
      if (row?.expiry !== expiry) return undefined;
      return row.bytes ? Buffer.from(row.bytes) : "erased";
    },
    async erase(owner, addresses) {
      await eraseSome((it) => it.and([it("address", "in", addresses), it("owner", "=", owner)]));
      // Another call may have erased them, and be about to find the log in use.
      isDirty = true;
      return emptyLog();
    },
    async sweep(now) {
      const erased = await eraseSome((it) => it("expiry", "<=", now));
      await emptyLog();
      return Math.max(erased, await forgetClosed(db, now)) === ROWS_AT_ONCE;
    },
    isLogDirty: () => isDirty,
    count: () => countOf(db, ""),
    close: () => db.destroy(),
  };
}

async function put(
  db: Kysely<Schema>,
  owner: string,
  shares: HeldShare[],
  quotas: Quotas,
): ReturnType<ShareStore["put"]> {
  const addresses = shares.map(({ address }) => address);
  const query = db.selectFrom("shares").select(["address", "item", "slot"]);
  const rows = await query.where("address", "in", addresses).execute();
  const known = new Map(rows.map((row) => [row.address, row.slot === null ? "" : row.item]));
  if (shares.some(({ address, item }) => (known.get(address) ?? item) !== item)) return "taken";
  const fresh = shares.filter(({ address }) => !known.has(address));
  if (fresh.length === 0) return "stored";
  const quota = await quotaBrokenBy(db, owner, fresh.length, quotas);
  if (quota) return quota;

  const reusable = db.selectFrom("free_slots").select("slot").limit(fresh.length);
  const free = await db
    .deleteFrom("free_slots")
    .where("slot", "in", reusable)
    .returning("slot")
    .execute();
  const { last } = await db
    .selectFrom("slots")
    .select(sql<number>`coalesce(max(slot), 0)`.as("last"))
    .executeTakeFirstOrThrow();
  // Free slots are used first, and the other shares get new ones at the end.
  const withSlots = fresh.map((share, index) => ({
    ...share,
    slot: free[index]?.slot ?? last + 1 + index - free.length,
  }));
  await db
    .insertInto("slots")
    .values(withSlots.map(({ slot, bytes }) => ({ slot, bytes })))
    .onConflict((conflict) => conflict.column("slot").doUpdateSet({ bytes: sql`excluded.bytes` }))
    .execute();
  await db
    .insertInto("shares")
    .values(
      withSlots.map(({ address, expiry, item, closesAt, slot }) => {
        return { address, expiry, owner, item, closes_at: closesAt, slot };
      }),
    )
    .execute();
  return "stored";
}

async function quotaBrokenBy(
  db: Kysely<Schema>,
  owner: string,
  count: number,
  quotas: Quotas,
): Promise<keyof Quotas | undefined> {
  if ((await countOf(db, owner)) + count > quotas.forAnOwner) return "forAnOwner";
  return (await countOf(db, "")) + count > quotas.inAll ? "inAll" : undefined;
}

async function wipe(
  db: Kysely<Schema>,
  rows: { address: string; slot: number }[],
): Promise<number> {
  if (rows.length === 0) return 0;
  const slots = rows.map(({ slot }) => slot);
  const addresses = rows.map(({ address }) => address);
  const zeros = { bytes: sql<Buffer>`zeroblob(length(bytes))` };
  await db.updateTable("slots").set(zeros).where("slot", "in", slots).execute();
  await db
    .insertInto("free_slots")
    .values(slots.map((slot) => ({ slot })))
    .execute();
  await db.updateTable("shares").set({ slot: null }).where("address", "in", addresses).execute();
  return rows.length;
}

async function forgetClosed(db: Kysely<Schema>, now: number): Promise<number> {
  const closed = db.selectFrom("shares").select("address").where("slot", "is", null);
  const rows = await closed.where("closes_at", "<=", now).limit(ROWS_AT_ONCE).execute();
  const addresses = rows.map(({ address }) => address);
  if (rows.length > 0) await db.deleteFrom("shares").where("address", "in", addresses).execute();
  return rows.length;
}

async function countOf(db: Kysely<Schema>, owner: string): Promise<number> {
  const query = db.selectFrom("counts").select("shares").where("owner", "=", owner);
  return (await query.executeTakeFirst())?.shares ?? 0;
}
