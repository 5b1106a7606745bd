/** Finds the open promises that a batch's entries would duplicate: each would cost its own penalty. */
import { ForgetbondError } from "../../base/errors";
import { entryOf } from "../../base/lists";
import { readBatch, readItem } from "../../infrastructure/chain/reads";
import { batchedAt } from "../../infrastructure/database/tables/batch-items";
import type { StoredBatch } from "../../infrastructure/database/tables/batches";
import {
  itemsThatLeft,
  itemsWithCopyAt,
  savedItemsAt,
} from "../../infrastructure/database/tables/items";
import { shortId } from "../../protocol/ids";
import type { Opening } from "../../protocol/opening";
import { deletedUrls } from "../../protocol/places";
import { readItemState } from "../item/state";
import { traceRedeemed } from "../reserve/open-promises";
import { onEveryContract } from "../reserve/other-contracts";
import type { Session } from "../session/session";

export interface Duplicate {
  id: string;
  /** The id of the batch that holds it, if one does. */
  batch?: string;
}

/** Open, unexpired promises, by the `duplicateKey` of each URL that they delete. */
export type Duplicates = Map<string, Duplicate[]>;

export type DuplicateFinder = (urls: string[]) => Promise<Duplicates>;

export function duplicateKey(url: string, owner: string): string {
  return `${owner} ${url}`;
}

/** A promise to this owner for any URL that the new one would delete, but for the one that it replaces. */
export function duplicateAmong(
  duplicates: Duplicates,
  owner: string,
  opening: Pick<Opening, "url" | "places" | "replaces">,
): Duplicate | undefined {
  const all = deletedUrls(opening).flatMap((url) => duplicates.get(duplicateKey(url, owner)) ?? []);
  return all.find(({ id }) => id !== opening.replaces);
}

export function addDuplicate(
  duplicates: Duplicates,
  owner: string,
  urls: string[],
  duplicate: Duplicate,
): void {
  // The latest comes first: a batch's own record of an item also names the batch.
  for (const url of urls) {
    entryOf(duplicates, duplicateKey(url, owner), () => []).unshift(duplicate);
  }
}

/** It also finds the promises on another contract, such as one that the provider is running down. */
export function createDuplicateFinder(
  outer: Session,
  provider: string,
  now: number,
): DuplicateFinder {
  const endedIn = new Map<string, Set<string> | undefined>();

  async function addOpen(session: Session, urls: string[], duplicates: Duplicates): Promise<void> {
    const { db, contract, deployment } = session;
    const saved = await savedItemsAt(db, deployment, urls);
    for (const record of [...saved, ...(await itemsWithCopyAt(db, deployment, urls))]) {
      const { id, terms, opening } = record;
      if (terms.provider !== provider || terms.expiry <= now) continue;
      const { state } = await readItemState(contract, record);
      if (state === "offered" || state === "active") {
        addDuplicate(duplicates, terms.owner, deletedUrls(opening), { id });
      }
    }
    for (const { stored, id, url, owner, expiry } of await batchedAt(db, deployment, urls)) {
      if (stored.batch.provider !== provider || expiry <= now) continue;
      if (!endedIn.has(stored.id)) endedIn.set(stored.id, await readEnded(session, stored));
      if (endedIn.get(stored.id)?.has(id) === false) {
        addDuplicate(duplicates, owner, [url], { id, batch: stored.id });
      }
    }
  }

  return async (urls) => {
    const duplicates: Duplicates = new Map();
    await onEveryContract(outer, (session) => addOpen(session, urls, duplicates));
    return duplicates;
  };
}

/** The ids of the batch's items that have ended, or undefined if it is not on chain. */
async function readEnded(session: Session, stored: StoredBatch): Promise<Set<string> | undefined> {
  const { db, contract } = session;
  const state = await readBatch(contract, stored.id);
  if (!state) return requireNothingPending(session, stored);
  await traceRedeemed(session, stored, state.remaining);
  const ended = new Set<string>();
  for (const { id } of await itemsThatLeft(db, stored.number)) {
    if ((await readItem(contract, id)).state !== "active") ended.add(id);
  }
  return ended;
}

async function requireNothingPending(
  { contract, node }: Session,
  { id, batch }: StoredBatch,
): Promise<undefined> {
  const count = (tag: string): Promise<number> => node.rpc.getTransactionCount(batch.provider, tag);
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
