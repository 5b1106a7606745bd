/** What an owner can do to its items' conditions. */
import { adviseOn } from "../../base/advice";
import { refused } from "../../base/errors";
import { formatDuration, formatTime } from "../../base/time";
import { conditionAddress } from "../../core/condition/known";
import { offeringSignature } from "../../core/condition/without-ether";
import { type ItemStatus, itemStatus } from "../../core/item/status";
import type { Session } from "../../core/session/session";
import { Inactivity__factory, OnDemand__factory } from "../../infrastructure/chain/generated";
import { conditionalItems } from "../../infrastructure/database/tables/items";
import { consentIn } from "../../protocol/condition";
import { shortId } from "../../protocol/ids";
import type { ItemRecord } from "../../protocol/request";

export interface CheckIn {
  owner: string;
  checkedInAt: number;
}

/** The owner's erasure request: the content expires now, and is due after the grace. */
export async function revoke(session: Session, record: ItemRecord): Promise<ItemStatus> {
  const { id, terms } = record;
  await requireRevocable(session, record);
  const sender = await session.sender();
  const onDemand = OnDemand__factory.connect(terms.condition, session.node.rpc);
  const sending = sender.send(onDemand.revoke.populateTransaction(id), {
    action: `Ask, for good, that the content of item ${shortId(id)} be erased within ${formatDuration(terms.grace)}`,
  });
  await offeringSignature(session, sending);
  return itemStatus(session, record);
}

export async function requireRevocable(session: Session, record: ItemRecord): Promise<void> {
  const { id, terms } = record;
  const name = `Item ${shortId(id)}`;
  const { state, condition, summary } = await itemStatus(session, record);
  const consent = record.event && consentIn(record.event);
  if (consent) {
    throw refused("item-expires-with-consent", `${name} expires with a consent.`, {
      item: id,
      consent,
      shortConsentId: shortId(consent),
    });
  }
  if (condition?.kind !== "on-demand") {
    throw refused(
      "item-not-on-demand",
      `${name} was not registered with the on-demand condition, so it cannot be revoked; its content expires by ${formatTime(terms.expiry)}.`,
      { item: id, shortId: shortId(id), expiry: terms.expiry },
    );
  }
  const sender = await session.sender();
  // The condition takes anybody's word, and counts only the owner's.
  if (sender.address !== terms.owner) {
    throw refused(
      "only-owner-can-revoke",
      `Only the item's owner, ${terms.owner}, can revoke it.`,
      { item: id, owner: terms.owner },
    );
  }
  if (state !== "active" && !condition.isMet) {
    throw refused(
      "item-not-revocable",
      `${name} is ${state}, so there is nothing to revoke. ${summary}`,
      { item: id, state },
    );
  }
}

/** Restarts the clock of all the key's items that expire with its inactivity. */
export async function checkIn(session: Session): Promise<CheckIn> {
  const address = await conditionAddress(session, "inactivity");
  const inactivity = Inactivity__factory.connect(address, session.node.rpc);
  const sender = await session.sender();
  const sending = sender.send(inactivity.checkIn.populateTransaction(), {
    notes: await checkInWarnings(session),
    action: "Check in, which keeps online all content that expires when you are inactive",
  });
  const { blockNumber } = await offeringSignature(session, sending);
  return { owner: sender.address, checkedInAt: (await session.node.block(blockNumber)).timestamp };
}

/** A check-in with the wrong key would succeed, and keep nothing online. */
export async function checkInWarnings(session: Session): Promise<string[]> {
  const { address: owner } = await session.sender();
  if (await hasItemUnder(session, await conditionAddress(session, "inactivity"), owner)) return [];
  const warning = `Warning: this home has no item that expires when ${owner} is inactive; check that this is the right key.`;
  return [adviseOn(session.advice, warning, { reason: "no-inactivity-item", details: { owner } })];
}

async function hasItemUnder(
  { db, deployment }: Session,
  condition: string,
  owner: string,
): Promise<boolean> {
  for await (const { terms } of conditionalItems(db, deployment)) {
    if (terms.condition === condition && terms.owner === owner) return true;
  }
  return false;
}
