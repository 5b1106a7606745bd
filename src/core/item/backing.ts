/** Reads what decides an item's guarantee, with one read of the books for many items. */
import { entryOf } from "../../base/lists";
import type { Contract } from "../../infrastructure/chain/contract";
import { readBooks } from "../../infrastructure/chain/reads";
import { readRules } from "../../infrastructure/chain/rules";
import { type Expectation, expectationOf } from "../../infrastructure/database/tables/expectations";
import type { ItemRecord } from "../../protocol/request";
import type { Rules } from "../../protocol/revisions";
import type { Session } from "../session/session";
import type { ItemSnapshot } from "./snapshot";
import { type BatchReader, createBatchReader } from "./snapshot-reader";

export interface Backing {
  rules: Rules;
  /** The provider's, in basis points. It is not read for an item that has ended. */
  ratio?: number;
  /** Whether the batch that alone holds the promise is reduced. */
  isBatchReduced?: boolean;
  expectation?: Expectation;
}

export type BackingReader = (record: ItemRecord, snapshot: ItemSnapshot) => Promise<Backing>;

const ENDED = ["void", "closed", "removed", "paid", "released"];

/** Keyed by a contract that is pinned to one block, so that the items of a list share a reader. */
const readers = new WeakMap<Contract, BackingReader>();

/** `session` must be at the snapshot's block. */
export function readBacking(
  session: Session,
  record: ItemRecord,
  snapshot: ItemSnapshot,
): Promise<Backing> {
  const read = readers.get(session.contract) ?? createBackingReader(session);
  readers.set(session.contract, read);
  return read(record, snapshot);
}

/**
 * Returns a function that asks the node once for each provider. A ratio can fall until a promise
 * binds, and then only rise. So it is for one block, or for promises that were made before it.
 */
export function createBackingReader(
  session: Session,
  batchOf: BatchReader = createBatchReader(session),
): BackingReader {
  const { contract, db } = session;
  const ratios = new Map<string, Promise<number>>();

  function ratioOf(provider: string): Promise<number> {
    return entryOf(ratios, provider, () =>
      readBooks(contract, provider).then(
        ({ ratio }) => ratio,
        (error: unknown) => {
          // A list tries again after a rate limit.
          ratios.delete(provider);
          throw error;
        },
      ),
    );
  }

  return async ({ id, terms }, { stage, item }) => {
    const rules = await readRules(contract);
    if (ENDED.includes(stage)) return { rules };
    const ratio = await ratioOf(terms.provider);
    const batch = item.isInBatch && item.receipt ? await batchOf(item.receipt.batch) : undefined;
    const expectation = await expectationOf(db, id);
    return { rules, ratio, isBatchReduced: batch?.state?.reduced, expectation };
  };
}
