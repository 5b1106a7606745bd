/** Takes an owner's shares, and queues a promise for each. */
import { type ForgetbondError, refused } from "../../../base/errors";
import { budgetLeft } from "../../../core/batching/books-job";
import { topUpFor } from "../../../core/reserve/reserve";
import { readBooks, readCommittee } from "../../../infrastructure/chain/reads";
import { readRules } from "../../../infrastructure/chain/rules";
import { saveChecked } from "../../../infrastructure/database/tables/requests";
import { HttpRefusal } from "../../../infrastructure/http/server/http-refusal";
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
export async function checkRoom(keyHolder: KeyHolder, owner: string, room: Room): Promise<void> {
  requireAccepted(keyHolder, owner, room.bond);
  const quota = await keyHolder.shares.quotaBrokenBy(owner, room.count, keyHolder.quotas);
  if (quota) throw overQuota(keyHolder.quotas, quota);
  await requireReserve(keyHolder, room);
}

/** `url` is the key holder's own. */
export async function takeShares(
  keyHolder: KeyHolder,
  { owner, url, now }: { owner: string; url: string; now: number },
  { bond, shares }: Upload,
): Promise<void> {
  const { session, address, queue, limits, quotas } = keyHolder;
  requireAccepted(keyHolder, owner, bond);
  const makeItem = createItemMaker(session.deployment, keyHolder.keccak);
  const parties = { owner, holder: { address, url }, bond };
  const bonded = shares.map((share) => ({ share, item: itemOfShare(makeItem, parties, share) }));
  for (const { item } of bonded) requireWithinLimits(item.terms, limits, now, "It");
  await requireReserve(keyHolder, { bond, count: shares.length });

  const { filingPeriod } = await readRules(session.contract);
  const held = bonded.map(({ share, item }) => ({
    address: share.address,
    expiry: share.expiry,
    bytes: Buffer.from(share.wrapped, "base64"),
    item: item.id,
    closesAt: scheduleOf(item.terms).closesAt + filingPeriod,
  }));
  const outcome = await keyHolder.shares.put(owner, held, quotas);
  if (outcome === "taken") {
    throw new HttpRefusal(409, "One of these addresses has been used before.", {
      reason: "share-address-taken",
    });
  }
  if (outcome !== "stored") throw overQuota(quotas, outcome);
  // After a crash just here, the shares have no promise until the owner sends them again.
  const items = bonded.map(({ item }) => item);
  await saveChecked(session.db, { queue, signer: owner }, items);
  keyHolder.metrics.events.inc({ event: "share-stored" }, shares.length);
}

function requireAccepted(keyHolder: KeyHolder, owner: string, { committee }: Bond): void {
  if (keyHolder.owners?.has(owner) === false || owner === keyHolder.address) {
    throw new HttpRefusal(
      403,
      `It takes no shares from ${owner}; its operator can add that address.`,
      { reason: "owner-not-accepted-by-key-holder", details: { owner } },
    );
  }
  if (!keyHolder.committees.includes(committee)) {
    throw refused(
      "committee-not-accepted-by-key-holder",
      `It has not trusted committee ${shortId(committee)}.`,
      { committee },
    );
  }
}

function overQuota(quotas: Quotas, quota: keyof Quotas): ForgetbondError {
  const whose = quota === "inAll" ? "in all" : "for one owner";
  return refused(
    "share-quota-exceeded",
    `That is above its quota of ${quotas[quota]} shares under bond ${whose}.`,
    { quota, limit: quotas[quota] },
  );
}

/** An early check. The reserve is checked again when the batch is made, for all shares that wait. */
async function requireReserve(keyHolder: KeyHolder, { bond, count }: Room): Promise<void> {
  const { contract } = keyHolder.session;
  const payout = payoutCost(bond.penalty, await readCommittee(contract, bond.committee));
  const books = await readBooks(contract, keyHolder.address);
  const rules = await readRules(contract);
  const lack = topUpFor(rules, books, { payout, exposure: payout * BigInt(count) }, true);
  if (books.debt === 0n && (lack === 0n || lack <= (await budgetLeft(keyHolder)))) return;
  keyHolder.metrics.events.inc({ event: "reserve-short" });
  keyHolder.log.warn({ shares: count }, "refused shares that the reserve does not cover");
  throw refused("key-holder-reserve-short", RESERVE_SHORT);
}
