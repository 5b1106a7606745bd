/** How much of an item's payouts went to keepers, and so not to its owner. */
import type { Contract } from "../../infrastructure/chain/contract";
import { readKeeperShares } from "../../infrastructure/chain/logs/keeper-shares";
import { blockOf } from "../../infrastructure/chain/one-block";
import { readRules } from "../../infrastructure/chain/rules";
import { keeperPart } from "../../protocol/mandate";
import type { ItemRecord } from "../../protocol/request";
import type { Session } from "../session/session";
import type { ItemFacts } from "./facts";

const SEARCH_TIMEOUT_MS = 5_000;

/** Keyed by a contract that is pinned to one block, so that the items of a list share a time limit. */
const timeLimits = new WeakMap<Contract, AbortSignal>();

/** `session` must be at the block at which `payouts` was read. */
export async function readKeeperShare(
  session: Session,
  { id, terms }: ItemRecord,
  payouts: number,
): Promise<Pick<ItemFacts, "keeperShare" | "isKeeperShareUnknown">> {
  if (payouts === 0 || !(await readRules(session.contract)).has("keepers")) return {};
  const signal = timeLimits.get(session.contract) ?? AbortSignal.timeout(SEARCH_TIMEOUT_MS);
  timeLimits.set(session.contract, signal);
  const item = {
    contract: session.deployment.contract,
    id,
    payouts,
    block: await blockOf(session),
  };
  const shares = await readKeeperShares(session.node, item, signal);
  if (!shares) return { isKeeperShareUnknown: true };

  let keeperShare = 0n;
  for (const { keeper, share } of shares) {
    if (keeper !== terms.owner) keeperShare += keeperPart(terms.penalty, share);
  }
  return keeperShare > 0n ? { keeperShare } : {};
}
