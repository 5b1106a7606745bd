import { readConditionTime } from "../chain/conditions";
import { REVOKED_TOPIC, decodeRevoked } from "../chain/events";
import { logsBackwards } from "../chain/logs";
import { conditionAddress } from "../condition/known";
import type { Stage } from "../item/standing";
import { type ItemList, type ItemStatus, itemStatus } from "../item/status";
import { parseAddress } from "../protocol/addresses";
import { hasCondition } from "../protocol/terms";
import type { Session } from "../session/session";
import { findBatchedItems } from "../store/batch-items";
import { type StoredBatch, markScanned, unfinishedBatches } from "../store/batches";
import { conditionalItems, findItems, saveItem } from "../store/items";

/** Logs are read again from this far back, in case the chain was reorganised or the node lagged. */
const BLOCKS_READ_AGAIN = 256;
/** In these, the item binds the provider, or the owner can make it do so. */
const BINDING: Stage[] = ["signed", "offered", "grace", "due"];

/** The provider's items that must be offline now because of their condition, soonest due first. */
export async function takedowns(session: Session, address?: string): Promise<ItemList> {
  const { db, contract, deployment } = session;
  const provider =
    address === undefined ? (await session.sender()).address : parseAddress("provider", address);
  await noteRevocations(session, await unfinishedBatches(db, deployment));
  const now = await session.node.now();
  const items: ItemStatus[] = [];
  for await (const saved of conditionalItems(db, deployment)) {
    if (saved.terms.provider !== provider) continue;
    const expiresAt = await readConditionTime(contract, saved.id, saved.terms);
    if (expiresAt === undefined || expiresAt > now) continue;
    const [record = saved] = await findItems(db, saved.id);
    const status = await itemStatus(session, record, now);
    if (BINDING.includes(status.state)) items.push(status);
  }
  return { items: items.sort((a, b) => a.dueAt - b.dueAt), total: items.length };
}

/** A batch's rows are too many to ask about, so those that were revoked are saved by themselves. */
export async function noteRevocations(session: Session, batches: StoredBatch[]): Promise<void> {
  const { db, node } = session;
  if (batches.length === 0) return;
  const head = (await node.block("latest")).number;
  const scanned = batches.reduce((least, { scannedTo }) => Math.min(least, scannedTo), head);
  const filter = { address: await conditionAddress(session, "on-demand"), topics: [REVOKED_TOPIC] };

  for await (const log of logsBackwards(node, filter, scanned - BLOCKS_READ_AGAIN)) {
    const { owner, item } = decodeRevoked(log);
    for (const { record, batch } of await findBatchedItems(db, item)) {
      if (record.terms.owner === owner && hasCondition(record.terms)) {
        await saveItem(db, record, { batch });
      }
    }
  }
  for (const { number } of batches) await markScanned(db, number, head);
}
