import { ForgetbondError } from "../../base/errors";
import { readItem } from "../../infrastructure/chain/reads";
import { findItems } from "../../infrastructure/database/tables/items";
import { ambiguousId, isFullId, parseIdPrefix, shortId } from "../../protocol/ids";
import type { ItemRecord } from "../../protocol/request";
import { type Session, requireDeployment } from "../session/session";

/** The stored item with this id, or with the only id that starts this way. */
export async function loadItem(session: Session, idText: string): Promise<ItemRecord> {
  const prefix = parseIdPrefix("item", idText);
  const [item, other] = await findItems(session.db, prefix);
  if (other) throw ambiguousId("item", prefix);
  if (item) {
    requireDeployment(session, item);
    return item;
  }

  const isOnChain = isFullId(prefix) && (await readItem(session.contract, prefix)).state !== "none";
  if (isOnChain) {
    throw new ForgetbondError(
      "UNKNOWN_ID",
      `Item ${shortId(prefix)} is on chain, but this home does not hold its terms and opening.`,
      { reason: "item-not-in-home", details: { item: shortId(prefix) } },
    );
  }
  throw new ForgetbondError("UNKNOWN_ID", `No item is known by the id ${shortId(prefix)}.`, {
    reason: "unknown-item",
    details: { item: shortId(prefix) },
  });
}
