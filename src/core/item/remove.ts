import { refused } from "../../base/errors";
import type { Call } from "../../infrastructure/chain/transactions/sender";
import { setEndpoint } from "../../infrastructure/database/tables/submissions";
import { unpackReceipt } from "../../protocol/batch";
import { shortId } from "../../protocol/ids";
import type { ItemRecord } from "../../protocol/request";
import { offeringSignature } from "../condition/without-ether";
import type { Session } from "../session/session";
import { type ItemState, readItemState } from "./state";
import { type ItemStatus, itemStatus } from "./status";

/** Cancels the item for good. Its record stays in the database. */
export async function removeItem(session: Session, record: ItemRecord): Promise<ItemStatus> {
  const { id, terms } = record;
  const sender = await session.sender();
  const item = await readItemState(session.contract, record);
  const isProvider = sender.address === terms.provider && sender.address !== terms.owner;
  if (isProvider && ["requested", "active"].includes(item.state)) {
    const why = item.isInBatch ? "has a receipt for" : "has agreed to";
    throw refused(
      "only-owner-can-remove",
      `The owner ${why} item ${shortId(id)}, so only the owner can remove it.`,
      { item: id, owner: terms.owner },
    );
  }
  const sending = sender.send(removalOf(session, record, item), {
    action: `Cancel item ${shortId(id)} for good, so that no penalty can be claimed for it`,
  });
  const isOwner = sender.address === terms.owner;
  await (isOwner ? offeringSignature(session, sending) : sending);
  // No receipt can undo the owner's cancellation, so none is awaited any more.
  if (isOwner) await setEndpoint(session.db, id, null);
  return itemStatus(session, record);
}

function removalOf(
  { contract }: Session,
  { terms, agreement }: ItemRecord,
  { state, receipt, isInBatch }: ItemState,
): Promise<Call> {
  if (receipt && isInBatch) {
    return contract.removeItemInBatch.populateTransaction(terms, unpackReceipt(receipt));
  }
  // Nothing is on chain yet, but a signature could still put it there.
  if (agreement && state === "none") return contract.declineItem.populateTransaction(terms);
  return contract.removeItem.populateTransaction(terms);
}
