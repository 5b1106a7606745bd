import { type ItemSnapshot, readSnapshot } from "../../../core/item/snapshot";
import { onEveryContract } from "../../../core/reserve/other-contracts";
import { itemsDeleting } from "../../../infrastructure/database/tables/items";
import type { ItemRecord } from "../../../protocol/request";
import type { Agent } from "./agent";

export interface Promised {
  record: ItemRecord;
  snapshot: ItemSnapshot;
}

/** The provider's items that delete any of the URLs, on any contract, but for the item `except`. */
export async function promisedAt(
  agent: Agent,
  urls: string[],
  except?: string,
): Promise<Promised[]> {
  const byContract = await onEveryContract(agent.session, async (session) => {
    const found: Promised[] = [];
    for (const record of await itemsDeleting(session.db, session.deployment, urls)) {
      if (record.id === except || record.terms.provider !== agent.address) continue;
      found.push({ record, snapshot: await readSnapshot(session, record) });
    }
    return found;
  });
  return byContract.flat();
}
