import type { OpenedCheck } from "../protocol/check";
import type { Deployment } from "../protocol/deployment";
import { toJson } from "../protocol/json";
import { termsSchema } from "../protocol/terms";
import type { Database } from "./tables";

export interface Cursor {
  number: number;
  hash: string;
}

/** The checks that an oracle has seen and not finished. A requester's later check replaces its last. */
export interface CheckQueue {
  cursor(): Promise<Cursor | undefined>;
  /** Stores the checks and moves the cursor in one transaction, so a crash loses neither. */
  advance(cursor: Cursor, checks: OpenedCheck[]): Promise<void>;
  /** The checks whose time for another attempt has come, longest waiting first. */
  ready(limit: number): Promise<OpenedCheck[]>;
  postpone(check: OpenedCheck, milliseconds: number): Promise<void>;
  remove(check: OpenedCheck): Promise<void>;
}

export function createCheckQueue(db: Database, deployment: Deployment, oracle: string): CheckQueue {
  const scope = { chain_id: deployment.chainId, contract: deployment.contract, oracle };
  const reader = { chain_id: deployment.chainId, contract: deployment.contract, reader: oracle };
  const keyOf = ({ item, requester, event }: OpenedCheck): Record<string, string> => ({
    oracle,
    item,
    requester,
    event,
  });

  return {
    async cursor() {
      return db
        .selectFrom("cursors")
        .select(["block_number as number", "block_hash as hash"])
        .where((where) => where.and(reader))
        .executeTakeFirst();
    },

    async advance(cursor, checks) {
      const block = { block_number: cursor.number, block_hash: cursor.hash };
      await db.transaction().execute(async (transaction) => {
        for (const check of checks) {
          const row = { ...scope, ...check, terms: toJson(check.terms), retry_at: Date.now() };
          await transaction
            .insertInto("checks")
            .values(row)
            .onConflict((conflict) =>
              conflict.columns(["oracle", "item", "requester"]).doUpdateSet(row),
            )
            .execute();
        }
        await transaction
          .insertInto("cursors")
          .values({ ...reader, ...block })
          .onConflict((conflict) =>
            conflict.columns(["chain_id", "contract", "reader"]).doUpdateSet(block),
          )
          .execute();
      });
    },

    async ready(limit) {
      const rows = await db
        .selectFrom("checks")
        .select(["item", "requester", "event", "deadline", "terms", "sealed"])
        .where((where) => where.and(scope))
        .where("retry_at", "<=", Date.now())
        .orderBy("retry_at")
        .limit(limit)
        .execute();
      return rows.map((row) => ({ ...row, terms: termsSchema.parse(JSON.parse(row.terms)) }));
    },

    async postpone(check, milliseconds) {
      await db
        .updateTable("checks")
        .set({ retry_at: Date.now() + milliseconds })
        .where((where) => where.and(keyOf(check)))
        .execute();
    },

    async remove(check) {
      await db
        .deleteFrom("checks")
        .where((where) => where.and(keyOf(check)))
        .execute();
    },
  };
}
