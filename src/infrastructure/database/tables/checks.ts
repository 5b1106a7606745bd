import { toJson } from "../../../base/json";
import type { OpenedCheck } from "../../../protocol/check";
import type { Deployment } from "../../../protocol/deployment";
import { termsSchema } from "../../../protocol/terms";
import { purgeDeletedRows } from "../database";
import type { Database } from "../schema";

export type CheckKey = Pick<OpenedCheck, "item" | "requester">;

/** The checks that an oracle has seen and not finished. A requester's later check replaces its last. */
export interface CheckStore {
  /** An `old` check, from a log that is read again, replaces only one that is older still. */
  save(checks: OpenedCheck[], transaction: Database, age: "new" | "old"): Promise<void>;
  all(): Promise<(CheckKey & Pick<OpenedCheck, "deadline">)[]>;
  find(key: CheckKey): Promise<OpenedCheck | undefined>;
  /** Leaves `sealed` empty, for a check that has been answered. */
  eraseOpening(check: OpenedCheck): Promise<void>;
  remove(check: OpenedCheck): Promise<void>;
}

export function createCheckStore(db: Database, deployment: Deployment, oracle: string): CheckStore {
  const scope = { chain_id: deployment.chainId, contract: deployment.contract, oracle };
  const keyOf = ({ item, requester, event }: OpenedCheck): Record<string, string> => ({
    oracle,
    item,
    requester,
    event,
  });

  return {
    async save(checks, transaction, age) {
      for (const check of checks) {
        const row = { ...scope, ...check, terms: toJson(check.terms), retry_at: 0 };
        await transaction
          .insertInto("checks")
          .values(row)
          .onConflict((conflict) => {
            const update = conflict.columns(["oracle", "item", "requester"]).doUpdateSet(row);
            return age === "new" ? update : update.where("checks.deadline", "<", check.deadline);
          })
          .execute();
      }
    },

    all: () =>
      db
        .selectFrom("checks")
        .select(["item", "requester", "deadline"])
        .where((where) => where.and(scope))
        .execute(),

    async find(key) {
      const row = await db
        .selectFrom("checks")
        .select(["item", "requester", "event", "deadline", "terms", "sealed"])
        .where((where) => where.and({ oracle, ...key }))
        .executeTakeFirst();
      return row && { ...row, terms: termsSchema.parse(JSON.parse(row.terms)) };
    },

    async eraseOpening(check) {
      await db
        .updateTable("checks")
        .set({ sealed: "" })
        .where((where) => where.and(keyOf(check)))
        .execute();
      await purgeDeletedRows(db);
    },

    async remove(check) {
      await db
        .deleteFrom("checks")
        .where((where) => where.and(keyOf(check)))
        .execute();
      await purgeDeletedRows(db);
    },
  };
}
