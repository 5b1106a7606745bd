import { readItem } from "../chain/reads";
import { refused } from "../protocol/errors";
import { shortId } from "../protocol/ids";
import type { ItemRecord } from "../protocol/request";
import type { Session } from "../session/session";
import { type ItemStatus, itemStatus } from "./status";

/** Cancels the item for good. Its record stays in the database. */
export async function removeItem(session: Session, record: ItemRecord): Promise<ItemStatus> {
  const { id, terms } = record;
  const sender = await session.sender();
  const { state } = await readItem(session.contract, id);
  const isOwner = sender.address === terms.owner;
  if (!isOwner && sender.address === terms.provider && ["requested", "active"].includes(state)) {
    throw refused(`The owner has agreed to item ${shortId(id)}, so only the owner can remove it.`);
  }
  await sender.send(session.contract.removeItem.populateTransaction(terms), {
    action: `Cancel item ${shortId(id)} for good, so that no penalty can be claimed for it`,
  });
  return itemStatus(session, record);
}
