/**
 * An item that moves another's expiry is judged only once that other has ended unpaid. So the old
 * promise holds until the new one does, and no violation is paid under both.
 */
import { readItem } from "../../infrastructure/chain/reads";
import { savedItemsAt } from "../../infrastructure/database/tables/items";
import type { Bindings } from "../../protocol/opening";
import type { ItemRecord } from "../../protocol/request";
import type { Session } from "../session/session";
import { readItemState } from "./state";

/** True also for an item that replaces none. */
export async function isReplacedOver(
  { contract }: Session,
  { replaces }: Bindings,
): Promise<boolean> {
  if (replaces === undefined) return true;
  const { state, payouts } = await readItem(contract, replaces);
  return payouts === 0 && (state === "removed" || state === "released");
}

/** The id of the item that has taken this one's place, if this home has one that was promised. */
export async function findSuccessor(
  session: Session,
  { id, opening }: ItemRecord,
): Promise<string | undefined> {
  const saved = await savedItemsAt(session.db, session.deployment, [opening.url]);
  const successors = saved.filter((other) => other.opening.replaces === id);
  // An extension can run out before it is finished, and a later one then takes its place.
  for (const other of successors.toSorted((a, b) => b.terms.expiry - a.terms.expiry)) {
    const { state } = await readItemState(session.contract, other);
    if (!["none", "requested", "offered"].includes(state)) return other.id;
  }
  return undefined;
}
