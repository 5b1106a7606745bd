/**
 * The index of one contract's events. It holds only what the chain shows to anyone, and can be
 * deleted at any time. Each row names the block that it comes from, so that a block can be undone.
 */
import { join } from "node:path";
import { type Generated, Kysely, type SqliteDatabase, SqliteDialect, sql } from "kysely";
import { ForgetbondError, hasCode, inContext, systemCode } from "../../base/errors";
import { quote } from "../../base/text";
import {
  isSqliteError,
  openSqliteFile,
  sqliteCause,
} from "../../infrastructure/database/engine/sqlite";
import { adaptDriver } from "../../infrastructure/database/engine/sqlite-statements";
import type { Deployment } from "../../protocol/deployment";
import type { Verdict } from "../../protocol/report";

/** Part of the file's name: a release with other tables builds an index of its own. */
const VERSION = 3;

export type StepKind =
  | "requested"
  | "offered"
  | "activated"
  | "redeemed"
  | "removed"
  | "reduced"
  | "restored"
  | "released"
  | "violated"
  | "keeper-paid"
  | "check-opened"
  | "reported"
  | "check-closed";

interface Rows {
  /** Blocks up to which all has been read. */
  checkpoints: { hash: string; time: number };
  /** Blocks up to which the node had no logs to give, or the user wanted none read. */
  gaps: { cause: "pruned" | "skipped" };
  committees: { id: string; size: number; threshold: number; fee: string };
  seats: { committee: string; seat: number; oracle: string };
  oracles: { address: string };
  /** Each key that a member named to sign for it, or null when it took that back. */
  signing_keys: { number: Generated<number>; member: string; key: string | null };
  providers: { address: string; time: number };
  /** A provider's running totals at the end of a block. Amounts are in wei. */
  books: {
    provider: string;
    time: number;
    reserve: string;
    exposure: string;
    debt: string;
    penalties: string;
    unsure_fees: string;
    promises: number;
    batched: number;
    broken: number;
    violations: number;
  };
  items: {
    id: string;
    owner: string;
    provider: string;
    committee: string;
    penalty: string;
    max_payouts: number;
    expiry: number;
    /** Null while only the owner has agreed. */
    answered_in: number | null;
  };
  /** What happened to an item, and whether it counted in its provider's exposure after that. */
  steps: {
    number: Generated<number>;
    item: string;
    time: number;
    tx: string;
    kind: StepKind;
    actor: string | null;
    /**
     * A verdict, a check's outcome, the wei that the reserve covered of a penalty or of a keeper's
     * share, or "for-creditors" for a release that anyone could have made.
     */
    detail: string | null;
    is_exposed: 0 | 1;
    payouts: number;
  };
  batches: { id: string; provider: string; tx: string; time: number };
  /** The exposure of the items that had not left a batch at the end of a block. */
  remainders: { batch: string; exposure: string };
  checks: {
    number: Generated<number>;
    item: string;
    requester: string;
    committee: string;
    opened_at: number;
    deadline: number;
    closed_in: number | null;
    closed_at: number | null;
    is_proven: number | null;
  };
  /** `delay` is in seconds from the opening of the check. */
  reports: { check_number: number; oracle: string; verdict: Verdict; delay: number };
  /** One for each member whose report was part of a payout. */
  proofs: { oracle: string };
  /** Each change of what a provider owes one creditor. A repayment's `change` is below zero. */
  debts: {
    number: Generated<number>;
    provider: string;
    creditor: string;
    tx: string;
    change: string;
    total: string;
    time: number;
    /** The item whose payout caused it. */
    item: string | null;
  };
  /** The accounts that have ever rejected a payment. */
  rejections: { account: string };
}

export type HistoryTables = { [Name in keyof Rows]: Rows[Name] & { block: number } };
export type History = Kysely<HistoryTables>;
export type Gap = HistoryTables["gaps"];
export type Checkpoint = HistoryTables["checkpoints"];

const COLUMNS: Record<keyof Rows, string> = {
  checkpoints: "hash text, time integer, primary key (block)",
  gaps: "cause text, primary key (block)",
  committees: "id text primary key, size integer, threshold integer, fee text",
  seats: "committee text, seat integer, oracle text, primary key (committee, seat)",
  oracles: "address text primary key",
  signing_keys: "number integer primary key, member text, key text",
  providers: "address text primary key, time integer",
  books: `provider text, time integer, reserve text, exposure text, debt text, penalties text,
    unsure_fees text, promises integer, batched integer, broken integer, violations integer,
    primary key (provider, block)`,
  items: `id text primary key, owner text, provider text, committee text, penalty text,
    max_payouts integer, expiry integer, answered_in integer`,
  steps: `number integer primary key, item text, time integer, tx text, kind text, actor text,
    detail text, is_exposed integer, payouts integer`,
  batches: "id text primary key, provider text, tx text, time integer",
  remainders: "batch text, exposure text, primary key (batch, block)",
  checks: `number integer primary key, item text, requester text, committee text, opened_at integer,
    deadline integer, closed_in integer, closed_at integer, is_proven integer`,
  reports: "check_number integer, oracle text, verdict text, delay integer",
  proofs: "oracle text",
  debts: `number integer primary key, provider text, creditor text, time integer, tx text,
    change text, total text, item text`,
  rejections: "account text primary key",
};

const INDEXES = {
  open_requests: "items (provider, expiry) where answered_in is null",
  steps_by_item: "steps (item)",
  violations: "steps (tx) where kind = 'violated'",
  debts_by_parties: "debts (provider, creditor)",
  keys_by_member: "signing_keys (member)",
  seats_by_oracle: "seats (oracle)",
  checks_by_item: "checks (item, requester)",
  checks_by_committee: "checks (committee)",
  reports_by_check: "reports (check_number)",
  reports_by_oracle: "reports (oracle)",
  proofs_by_oracle: "proofs (oracle)",
};

/** Spelled out, since a partial index is not used for a parameter. */
export const IS_VIOLATION = sql<boolean>`kind = 'violated'`;

export function historyFolder(home: string): string {
  return join(home, "history");
}

export function openHistory(home: string, { chainId, contract }: Deployment): Promise<History> {
  const path = join(historyFolder(home), `${chainId}-${contract}.v${VERSION}.db`);
  const remedy = `It holds only what the chain shows: delete ${quote(historyFolder(home))}, and it is built again.`;
  return openSqliteFile(path, (sqlite) => {
    // A power cut may lose the last blocks, which are then read again.
    sqlite.exec("pragma synchronous = normal");
    const schema = [
      ...Object.entries(COLUMNS).map(
        ([name, it]) => `table if not exists ${name} (block integer, ${it})`,
      ),
      ...Object.entries(INDEXES).map(([name, it]) => `index if not exists ${name} on ${it}`),
    ];
    sqlite.exec(schema.map((definition) => `create ${definition};`).join("\n"));
    return new Kysely<HistoryTables>({
      dialect: new SqliteDialect({ database: explained(adaptDriver(sqlite), remedy) }),
    });
  }).catch((error: unknown) => {
    if (!hasCode(error, "DATABASE")) throw error;
    throw inContext(error, { after: remedy });
  });
}

/** A failure of the index must not read like one of the database that holds the salts. */
function explained(database: SqliteDatabase, remedy: string): SqliteDatabase {
  function attempt<Result>(step: () => Result): Result {
    try {
      return step();
    } catch (error) {
      if (!isSqliteError(error)) throw error;
      const isDamaged = /^SQLITE_(CORRUPT|NOTADB)/.test(systemCode(error) ?? "");
      const failure = `The index of events failed (${sqliteCause(error)}).`;
      throw new ForgetbondError("DATABASE", isDamaged ? `${failure} ${remedy}` : failure, {
        reason: isDamaged ? "index-damaged" : "index-failed",
        cause: error,
      });
    }
  }
  return {
    ...database,
    prepare(text) {
      const statement = attempt(() => database.prepare(text));
      return {
        reader: statement.reader,
        all: (parameters) => attempt(() => statement.all(parameters)),
        run: (parameters) => attempt(() => statement.run(parameters)),
        iterate: (parameters) => statement.iterate(parameters),
      };
    },
  };
}

/** The last block of the last range that was not read. */
export async function gapEnd(history: History, cause: Gap["cause"]): Promise<number | undefined> {
  const query = history.selectFrom("gaps").select("block").where("cause", "=", cause);
  return (await query.orderBy("block", "desc").executeTakeFirst())?.block;
}

/** The newest one, or the one that is `back` before it. */
export function checkpointOf(history: History, back = 0): Promise<Checkpoint | undefined> {
  const query = history.selectFrom("checkpoints").selectAll().orderBy("block", "desc");
  return query.limit(1).offset(back).executeTakeFirst();
}

/** Forgets all that came after the last checkpoint up to this block. */
export async function rewind(history: History, latest: number): Promise<void> {
  await history.transaction().execute(async (on) => {
    const kept = on.selectFrom("checkpoints").select("block").where("block", "<=", latest);
    const { block = -1 } = (await kept.orderBy("block", "desc").limit(1).executeTakeFirst()) ?? {};
    for (const table of Object.keys(COLUMNS) as (keyof Rows)[]) {
      await on.deleteFrom(table).where("block", ">", block).execute();
    }
    await on
      .updateTable("items")
      .set({ answered_in: null })
      .where("answered_in", ">", block)
      .execute();
    const open = { closed_in: null, closed_at: null, is_proven: null };
    await on.updateTable("checks").set(open).where("closed_in", ">", block).execute();
  });
}
