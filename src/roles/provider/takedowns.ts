import { conditionAddress } from "../../core/condition/known";
import type { Stage } from "../../core/item/stage";
import { type ItemList, type ItemStatus, itemStatus } from "../../core/item/status";
import type { Session } from "../../core/session/session";
import { readConditionTime } from "../../infrastructure/chain/conditions";
import { REVOKED_TOPIC, decodeRevoked } from "../../infrastructure/chain/events";
import { logsBackwards } from "../../infrastructure/chain/logs/block-range";
import { findBatchedItems } from "../../infrastructure/database/tables/batch-items";
import {
  type StoredBatch,
  markScanned,
  unfinishedBatches,
} from "../../infrastructure/database/tables/batches";
import { conditionalItems, findItems, saveItem } from "../../infrastructure/database/tables/items";
import { parseAddress } from "../../protocol/addresses";
import { hasCondition } from "../../protocol/terms";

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
