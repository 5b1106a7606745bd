/** Unblocks stored transactions that are not mined, whichever process sent them. */
import { greater } from "../../../protocol/amounts";
import { NodeRefusal } from "../rpc/replies";
import { type Market, canMeet, outbid, raise, readMarket, tenthMore, within } from "./fees";
import { isFiller, sendFiller } from "./nonce-filler";
import {
  type Account,
  type Outcome,
  type Version,
  type VersionStore,
  draftOf,
  isPricedOut,
  isStuck,
  latestOfEach,
  repriceOrResend,
  transactionCount,
} from "./versions";

/** One pass over the nonces that are not mined. */
interface Pass {
  account: Account;
  store: VersionStore;
  /** The latest version of each that is stored. */
  open: Version[];
  /** Read when it is first needed. */
  market(): Promise<Market>;
  /** The calls that can pay today's price. Only they are worth the gas of a filler. */
  affordable?: Version[];
  fillsLeft: number;
}

/** A node that is far behind shows gaps that do not exist, and must not keep the lock busy. */
const MOST_FILLS = 16;

/** Runs under the outbox's lock. `stored` is ordered by nonce, and then oldest first. */
export async function unblock(
  account: Account,
  store: VersionStore,
  stored: Version[],
): Promise<void> {
  const mined = await transactionCount(account, "latest");
  const open = latestOfEach(stored).filter(({ nonce }) => nonce >= mined);
  if (open.length === 0) return;
  const pending = await transactionCount(account, "pending");
  let reading: Promise<Market> | undefined;
  const market = (): Promise<Market> => (reading ??= readMarket(account.node));
  const pass: Pass = { account, store, open, market, fillsLeft: MOST_FILLS };

  let next = mined;
  for (const latest of open) {
    // The outbox lacks these: a command took them, or a process that could not store them.
    const end = Math.min(latest.nonce, next + MOST_FILLS);
    for (let nonce = next; nonce < end; nonce++) {
      // Some nodes leave what is priced out of their pending count, and show it by a refusal.
      const isInPool = nonce < pending || isNonceTaken(await fill(pass, nonce));
      if (isInPool) await replaceUnknown(pass, nonce);
    }
    next = latest.nonce + 1;

    if (await replacePricedOut(pass, latest)) continue;
    const outcome = await repriceOrResend(account, store, latest, { mined, pending });
    if (outcome instanceof NodeRefusal && outcome.kind === "unfunded") {
      await fill(pass, latest.nonce, latest);
    }
  }
}

/** Spends a nonce that the node has no transaction for, if a later one has waited long for it. */
async function fill(pass: Pass, nonce: number, previous?: Version): Promise<Outcome | undefined> {
  const { account, store, open } = pass;
  const heldUp = open.filter((version) => version.nonce > nonce && isStuck(account, version));
  if (heldUp.length === 0 || !takeFill(pass)) return undefined;
  const priceLimit = previous?.priceLimit ?? highestLimit(heldUp);
  const market = await pass.market();
  const raised = previous && raise(draftOf(previous).fees, market, priceLimit);
  const fees = raised ?? within(market, priceLimit);
  return sendFiller(account, store, { nonce, fees, priceLimit, previous });
}

/** Gives up a transaction that is priced out, if a later one is not. Returns whether it did. */
async function replacePricedOut(pass: Pass, previous: Version): Promise<boolean> {
  const { account, store, open } = pass;
  const { nonce } = previous;
  if (previous === open.at(-1)) return false;
  const market = await pass.market();
  if (!isPricedOut(account, previous, market)) return false;
  const heldUp = affordableAfter(pass, nonce, market);
  if (heldUp.length === 0 || !takeFill(pass)) return false;

  const old = draftOf(previous).fees;
  // A node takes no replacement for less, whatever the later ones may offer.
  const priceLimit = greater(
    highestLimit(heldUp),
    tenthMore(greater(old.cap, market.currentPrice)),
  );
  const filler = { nonce, priceLimit, previous };
  const fees = raise(old, market, priceLimit) ?? outbid(market);
  let outcome = await sendFiller(account, store, { ...filler, fees });
  if (isNonceTaken(outcome)) {
    // The node may hold a higher-priced version, which was never stored.
    outcome = await sendFiller(account, store, { ...filler, fees: outbid(market) });
  }
  return !(outcome instanceof NodeRefusal);
}

/** The price of what the node holds at this nonce is unknown, so the node judges it: see `outbid`. */
async function replaceUnknown(pass: Pass, nonce: number): Promise<void> {
  const { account, store, open } = pass;
  const isLate = (version: Version): boolean => isStuck(account, version);
  if (!open.some(isLate)) return;
  const market = await pass.market();
  const heldUp = affordableAfter(pass, nonce, market);
  if (!heldUp.some(isLate) || !takeFill(pass)) return;
  const fees = outbid(market);
  const priceLimit = greater(highestLimit(heldUp), fees.cap);
  await sendFiller(account, store, { nonce, fees, priceLimit });
}

function affordableAfter(pass: Pass, nonce: number, market: Market): Version[] {
  pass.affordable ??= pass.open
    .filter((version) => canMeet(draftOf(version).fees, market, version.priceLimit))
    .filter((version) => !isFiller(pass.account, version));
  return pass.affordable.filter((version) => version.nonce > nonce);
}

function isNonceTaken(outcome: Outcome | undefined): boolean {
  return outcome instanceof NodeRefusal && outcome.kind === "nonce-taken";
}

function takeFill(pass: Pass): boolean {
  if (pass.fillsLeft === 0) return false;
  pass.fillsLeft--;
  return true;
}

function highestLimit(versions: Version[]): bigint {
  return versions.map(({ priceLimit }) => priceLimit).reduce(greater);
}
