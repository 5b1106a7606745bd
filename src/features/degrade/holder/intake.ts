/** Takes an owner's shares, and queues a promise for each. */
import { type ForgetbondError, refused } from "../../../base/errors";
import { budgetLeft } from "../../../core/batching/books-job";
import { topUpFor } from "../../../core/reserve/reserve";
import { readBooks, readCommittee } from "../../../infrastructure/chain/reads";
import { saveChecked } from "../../../infrastructure/database/tables/requests";
import { HttpRefusal } from "../../../infrastructure/http/server/rate-limit";
import { createItemMaker } from "../../../protocol/bulk-hashing";
import { payoutCost } from "../../../protocol/committee";
import { shortId } from "../../../protocol/ids";
import { requireWithinLimits } from "../../../protocol/offer";
import { scheduleOf } from "../../../protocol/terms";
import type { KeyHolder } from "./options";
import type { Quotas } from "./share-store";
import { type Bond, type Room, type Upload, itemOfShare } from "./wire";

export const RESERVE_SHORT = "Its reserve does not cover these shares.";

/** Refuses what `takeShares` would refuse of so many shares now. It sets nothing aside. */
export async function checkRoom(keeper: KeyHolder, owner: string, room: Room): Promise<void> {
  requireWelcome(keeper, owner, room.bond);
  const quota = await keeper.shares.quotaBrokenBy(owner, room.count, keeper.quotas);
  if (quota) throw overQuota(keeper.quotas, quota);
  await requireReserve(keeper, room);
}

/** `url` is the key holder's own. */
export async function takeShares(
  keeper: KeyHolder,
  { owner, url, now }: { owner: string; url: string; now: number },
  { bond, shares }: Upload,
): Promise<void> {
  const { session, address, queue, limits, quotas } = keeper;
  requireWelcome(keeper, owner, bond);
  const makeItem = createItemMaker(session.deployment, keeper.keccak);
  const parties = { owner, holder: { address, url }, bond };
  const bonded = shares.map((share) => ({ share, item: itemOfShare(makeItem, parties, share) }));
  for (const { item } of bonded) requireWithinLimits(item.terms, limits, now, "It");
  await requireReserve(keeper, { bond, count: shares.length });

  const held = bonded.map(({ share, item }) => ({
    address: share.address,
    expiry: share.expiry,
    bytes: Buffer.from(share.wrapped, "base64"),
    item: item.id,
    closesAt: scheduleOf(item.terms).closesAt,
  }));
  const outcome = await keeper.shares.put(owner, held, quotas);
  if (outcome === "taken") {
    throw new HttpRefusal(409, "One of these addresses has been used before.");
  }
  if (outcome !== "stored") throw overQuota(quotas, outcome);
  // After a crash just here, the shares have no promise until the owner sends them again.
  const items = bonded.map(({ item }) => item);
  await saveChecked(session.db, { queue, signer: owner }, items);
  keeper.metrics.events.inc({ event: "share-stored" }, shares.length);
}

function requireWelcome(keeper: KeyHolder, owner: string, { committee }: Bond): void {
  if (keeper.owners?.has(owner) === false || owner === keeper.address) {
    throw new HttpRefusal(
      403,
      `It takes no shares from ${owner}; its operator can add that address.`,
    );
  }
  if (!keeper.committees.includes(committee)) {
    throw refused(`It has not trusted committee ${shortId(committee)}.`);
  }
}

function overQuota(quotas: Quotas, quota: keyof Quotas): ForgetbondError {
  const whose = quota === "inAll" ? "in all" : "for one owner";
  return refused(`That is above its quota of ${quotas[quota]} shares under bond ${whose}.`);
}

/** An early answer. The batch is measured against the books again, with all others that wait. */
async function requireReserve(keeper: KeyHolder, { bond, count }: Room): Promise<void> {
  const { contract } = keeper.session;
  const payout = payoutCost(bond.penalty, await readCommittee(contract, bond.committee));
  const books = await readBooks(contract, keeper.address);
  const lack = topUpFor(books, { payout, exposure: payout * BigInt(count) }, true);
  if (books.debt === 0n && (lack === 0n || lack <= (await budgetLeft(keeper)))) return;
  keeper.metrics.events.inc({ event: "reserve-short" });
  keeper.log.warn({ shares: count }, "refused shares that the reserve does not cover");
  throw refused(RESERVE_SHORT);
}
