/**
 * An item that moves another's expiry is judged only once that other has ended unpaid. So the old
 * promise holds until the new one does, and no violation is paid under both.
 */
import { readItem } from "../../infrastructure/chain/reads";
import type { Bindings } from "../../protocol/opening";
import type { Session } from "../session/session";

/** True also for an item that replaces none. */
export async function isReplacedOver(
  { contract }: Session,
  { replaces }: Bindings,
): Promise<boolean> {
  if (replaces === undefined) return true;
  const { state, payouts } = await readItem(contract, replaces);
  return payouts === 0 && (state === "removed" || state === "released");
}
