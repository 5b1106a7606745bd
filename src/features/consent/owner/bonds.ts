/** The items of this home that expire when a consent is withdrawn. */
import { entryOf } from "../../../base/lists";
import { readTally } from "../../../core/condition/attest";
import { loadItem } from "../../../core/item/lookup";
import { readSnapshot } from "../../../core/item/snapshot";
import { isUnpromised } from "../../../core/item/stage";
import type { Session } from "../../../core/session/session";
import { isDismissed } from "../../../infrastructure/database/tables/dismissals";
import { conditionalItems } from "../../../infrastructure/database/tables/items";
import { submissionOf } from "../../../infrastructure/database/tables/submissions";
import { consentIn, withdrawalOf } from "../../../protocol/condition";
import type { ItemRecord } from "../../../protocol/request";
import { withReceipt } from "../../../roles/owner/late-receipts";
import { endedConsents } from "./seen-consents";

/** By the consent's id. */
export type SavedItems = Map<string, ItemRecord[]>;

export interface Bond {
  /** The copies that the service has promised to delete. */
  promised: ItemRecord[];
  /** Those that it may have promised: it has their requests, and has given no receipt. */
  awaited: ItemRecord[];
  /** The other requests that it may still confirm. */
  unconfirmed: ItemRecord[];
}

interface BondOptions {
  /** Whether to ask the sites for the receipts that are awaited. Default: true. */
  asksSites?: boolean;
}

/** This key's items that name a consent, whatever has become of them. It needs no node. */
export async function savedItems(session: Session): Promise<SavedItems> {
  return savedItemsOf(session, (await session.sender()).address);
}

export async function savedItemsOf(
  { db, deployment }: Session,
  owner: string,
): Promise<SavedItems> {
  const items: SavedItems = new Map();
  for await (const record of conditionalItems(db, deployment)) {
    const { event } = record;
    const consent = event?.attesters[0] === owner ? consentIn(event) : undefined;
    if (consent) entryOf(items, consent, () => []).push(record);
  }
  return items;
}

/** Leaves out the items that have ended or expired, on which a withdrawal has no effect. */
export async function bondOf(
  session: Session,
  saved: ItemRecord[] = [],
  { asksSites = true }: BondOptions = {},
): Promise<Bond> {
  const bond: Bond = { promised: [], awaited: [], unconfirmed: [] };
  if (saved.length === 0) return bond;
  const now = await session.node.now();
  const unreachable = new Set<string>();
  for (const { id } of saved.filter(({ terms }) => now < terms.expiry)) {
    // This has the signature and the receipt too.
    const loaded = await loadItem(session, id);
    const record = asksSites ? await withReceipt(session, loaded, unreachable) : loaded;
    const { item, stage } = await readSnapshot(session, record, now);
    const { endpoint, refused } = await submissionOf(session.db, id);
    // A site that says it has no such request may have promised all the same. The owner decides.
    const isAwaited = endpoint !== undefined && !(await isDismissed(session.db, id));
    if (item.state === "active") bond.promised.push(record);
    else if (refused || !isUnpromised(stage)) continue;
    else if (isAwaited) bond.awaited.push(record);
    else if (stage !== "unsent") bond.unconfirmed.push(record);
  }
  return bond;
}

/** The items for which a withdrawal must go on chain. A site must not avoid that by keeping a receipt back. */
export function bondedIn({ promised, awaited }: Bond): ItemRecord[] {
  return [...promised, ...awaited];
}

/** This key's bonded items whose consent is not yet withdrawn on chain. */
export async function unstartedItems(session: Session): Promise<SavedItems> {
  const { address } = await session.sender();
  return unstartedAmong(session, address, [...(await savedItemsOf(session, address))]);
}

/** The same for the consents that have ended at the server, or for `only` that one. It needs no key. */
export async function unfinishedWithdrawals(session: Session, only?: string): Promise<SavedItems> {
  const unfinished: SavedItems = new Map();
  for (const [owner, ended] of await endedConsents(session.db)) {
    if (only !== undefined && !ended.has(only)) continue;
    const wanted = only === undefined ? ended : new Set([only]);
    const saved = [...(await savedItemsOf(session, owner))].filter(([id]) => wanted.has(id));
    for (const [id, items] of await unstartedAmong(session, owner, saved, { asksSites: false })) {
      unfinished.set(id, items);
    }
  }
  return unfinished;
}

async function unstartedAmong(
  session: Session,
  owner: string,
  consents: [id: string, ItemRecord[]][],
  options?: BondOptions,
): Promise<SavedItems> {
  const unstarted: SavedItems = new Map();
  for (const [consent, saved] of consents) {
    const bonded = bondedIn(await bondOf(session, saved, options));
    if (bonded.length === 0) continue;
    const { happenedAt } = await readTally(session, withdrawalOf(consent, owner));
    if (happenedAt === undefined) unstarted.set(consent, bonded);
  }
  return unstarted;
}
