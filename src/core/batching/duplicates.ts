/** Finds the open promises that a batch's entries would duplicate: each would cost its own penalty. */
import { ForgetbondError } from "../../base/errors";
import { readBatch, readItem } from "../../infrastructure/chain/reads";
import { batchedAt } from "../../infrastructure/database/tables/batch-items";
import type { StoredBatch } from "../../infrastructure/database/tables/batches";
import { itemsThatLeft, savedItemsAt } from "../../infrastructure/database/tables/items";
import { shortId } from "../../protocol/ids";
import { readItemState } from "../item/state";
import { traceRedeemed } from "../reserve/open-promises";
import type { Session } from "../session/session";

export interface Duplicate {
  id: string;
  /** The id of the batch that holds it, if one does. */
  batch?: string;
}

/** Given URLs, it returns the key's open, unexpired promises at them, by `duplicateKey`. */
export type DuplicateFinder = (urls: string[]) => Promise<Map<string, Duplicate>>;

export function duplicateKey(url: string, owner: string): string {
  return `${owner} ${url}`;
}

export function createDuplicateFinder(
  session: Session,
  provider: string,
  now: number,
): DuplicateFinder {
  const { db, contract, deployment, node } = session;
  const endedIn = new Map<string, Set<string> | undefined>();

  /** The ids of the batch's items that have ended, or undefined if it is not on chain. */
  async function readEnded(stored: StoredBatch): Promise<Set<string> | undefined> {
    const state = await readBatch(contract, stored.id);
    if (!state) return requireNothingPending(stored);
    await traceRedeemed(session, stored, state.remaining);
    const ended = new Set<string>();
    for (const { id } of await itemsThatLeft(db, stored.number)) {
      if ((await readItem(contract, id)).state !== "active") ended.add(id);
    }
    return ended;
  }

  async function requireNothingPending({ id }: StoredBatch): Promise<undefined> {
    const count = (tag: string): Promise<number> => node.rpc.getTransactionCount(provider, tag);
    // The batch is read again, in case it was mined just now.
    if ((await count("pending")) === (await count("latest")) && !(await readBatch(contract, id))) {
      return undefined;
    }
    throw new ForgetbondError(
      "REFUSED",
      `Batch ${shortId(id)} holds some of these entries, and may be waiting to be mined; try again when your transactions have gone through.`,
      { reason: "earlier-batch-pending", details: { batch: id }, retryable: true },
    );
  }

  return async (urls) => {
    const duplicates = new Map<string, Duplicate>();
    for (const record of await savedItemsAt(db, deployment, urls)) {
      const { id, terms, opening } = record;
      if (terms.provider !== provider || terms.expiry <= now) continue;
      const { state } = await readItemState(contract, record);
      if (state === "offered" || state === "active") {
        duplicates.set(duplicateKey(opening.url, terms.owner), { id });
      }
    }
    for (const { stored, id, url, owner, expiry } of await batchedAt(db, deployment, urls)) {
      if (stored.batch.provider !== provider || expiry <= now) continue;
      if (!endedIn.has(stored.id)) endedIn.set(stored.id, await readEnded(stored));
      if (endedIn.get(stored.id)?.has(id) === false) {
        duplicates.set(duplicateKey(url, owner), { id, batch: stored.id });
      }
    }
    return duplicates;
  };
}
