import { refused } from "../../base/errors";
import { groupsOf } from "../../base/lists";
import { plural } from "../../base/text";
import { readBooks } from "../../infrastructure/chain/reads";
import { readRules } from "../../infrastructure/chain/rules";
import { findBatches } from "../../infrastructure/database/tables/batches";
import type { Batch } from "../../protocol/batch";
import { ambiguousId, parseIdPrefix, shortId } from "../../protocol/ids";
import type { Terms } from "../../protocol/terms";
import { loadItem } from "../item/lookup";
import { readItemState } from "../item/state";
import type { Session } from "../session/session";
import { type OpenPromise, promisesInHome, promisesOnChain } from "./open-promises";
import { nextStepAt, readReleasable, safeStepAt, stepAt } from "./release-plan";
import { type ProviderStatus, providerStatus } from "./reserve";

export interface Steps {
  /** Those that ended, and no longer count at all. */
  released: string[];
  /** Those that now count at a quarter of their weight. */
  reduced: string[];
}

export interface Release extends ProviderStatus, Steps {
  /** `released` and `reduced` are about items. This says the same of batches. */
  batches: Steps;
}

/** Keeps a transaction far below the limits on gas and on size. */
const ITEMS_AT_ONCE = 100;

/** Frees all the exposure that can be freed now, or that of the items and batches in `ids`. */
export async function release(
  session: Session,
  { ids, scan }: { ids?: string[]; scan?: boolean },
): Promise<Release> {
  const chosen = ids && (await Promise.all(ids.map((id) => loadPromise(session, id))));
  const books = await providerStatus(session);
  const { provider, exposure } = books;
  const rules = await readRules(session.contract);
  const now = await session.node.now();
  const circumstances = { rules, books, now };
  const done: Steps & Pick<Release, "batches"> = {
    released: [],
    reduced: [],
    batches: { released: [], reduced: [] },
  };
  const items = new Map<string, Terms>();
  const batches = new Map<string, Batch>();

  const known = scan ? promisesOnChain(session, provider, exposure) : promisesInHome(session, now);
  for await (const promise of chosen ?? known) {
    const { id } = promise;
    const isMine = ("batch" in promise ? promise.batch : promise.terms).provider === provider;
    if (items.has(id) || batches.has(id) || (!chosen && !isMine)) continue;
    const open = await readReleasable(session.contract, promise, circumstances);
    const step = open && stepAt(open, circumstances);
    const steps = "batch" in promise ? done.batches : done;
    if (step) steps[step].push(id);
    // What was chosen goes to the contract even if it is not ready, and the contract says why not.
    if (!step && !chosen) continue;
    if ("batch" in promise) batches.set(id, promise.batch);
    else items.set(id, promise.terms);
  }

  for (const some of groupsOf([...items.values()], ITEMS_AT_ONCE)) {
    await releaseItems(session, some);
  }
  for (const [id, batch] of batches) await releaseBatch(session, id, batch);
  return { ...(await providerStatus(session)), ...done };
}

/**
 * Frees what can be freed of one promise now. Returns when more can be freed, or undefined if it has ended.
 * `beforeSending` can throw to put the transaction off.
 */
export async function releaseWhenReady(
  session: Session,
  promise: OpenPromise,
  beforeSending: () => void,
): Promise<number | undefined> {
  const { contract, node } = session;
  const rules = await readRules(contract);
  const books = await readBooks(contract, (await session.sender()).address);
  const circumstances = { rules, books, now: await node.now() };
  const open = await readReleasable(contract, promise, circumstances);
  if (!open) return undefined;
  const step = safeStepAt(open, circumstances);
  if (!step) return nextStepAt(open, circumstances);

  beforeSending();
  if ("batch" in promise) await releaseBatch(session, promise.id, promise.batch);
  else await releaseItems(session, [promise.terms]);
  return step === "released" ? undefined : open.endsAt;
}

async function releaseItems(session: Session, items: Terms[]): Promise<void> {
  const sender = await session.sender();
  await sender.send(session.contract.release.populateTransaction(items), {
    action: `Release the exposure of ${plural(items.length, "item")}`,
  });
}

async function releaseBatch(session: Session, id: string, batch: Batch): Promise<void> {
  const sender = await session.sender();
  await sender.send(session.contract.releaseBatch.populateTransaction(batch), {
    action: `Release the exposure of batch ${shortId(id)}`,
  });
}

async function loadPromise(session: Session, idText: string): Promise<OpenPromise> {
  const prefix = parseIdPrefix("item", idText);
  const [batch, other] = await findBatches(session.db, session.deployment, prefix);
  if (other) throw ambiguousId("batch", prefix);
  if (batch) return batch;

  const record = await loadItem(session, idText);
  if ((await readItemState(session.contract, record)).isInBatch) {
    throw refused(
      "item-released-with-batch",
      `Item ${shortId(record.id)} is in a batch, which is released as a whole.`,
      { item: record.id },
    );
  }
  return record;
}
