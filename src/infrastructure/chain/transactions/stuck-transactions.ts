/** Clears the way for stored transactions that are not mined, whoever left them. */
import { greater } from "../../../protocol/amounts";
import { NodeRefusal } from "../rpc/replies";
import { type Market, canMeet, outbid, raise, readMarket, tenthMore, within } from "./fees";
import { isFiller, offerFiller } from "./nonce-filler";
import {
  type Account,
  type Ledger,
  type Outcome,
  type Version,
  countOf,
  draftOf,
  isPricedOut,
  isStuck,
  latestOfEach,
  revive,
} from "./versions";

/** One pass over the nonces that are not mined. */
interface Pass {
  account: Account;
  ledger: Ledger;
  /** The latest version of each that is stored. */
  open: Version[];
  /** Read when it is first needed. */
  market(): Promise<Market>;
  /** The calls that can pay today's price. Only they are worth the gas of a filler. */
  affordable?: Version[];
  fillsLeft: number;
}

/** A node that is far behind shows gaps that are none, and must not keep the lock busy. */
const MOST_FILLS = 16;

/** Runs under the outbox's lock. `stored` is ordered by nonce, and then oldest first. */
export async function unblock(account: Account, ledger: Ledger, stored: Version[]): Promise<void> {
  const mined = await countOf(account, "latest");
  const open = latestOfEach(stored).filter(({ nonce }) => nonce >= mined);
  if (open.length === 0) return;
  const pending = await countOf(account, "pending");
  let reading: Promise<Market> | undefined;
  const market = (): Promise<Market> => (reading ??= readMarket(account.node));
  const pass: Pass = { account, ledger, open, market, fillsLeft: MOST_FILLS };

  let next = mined;
  for (const latest of open) {
    // The outbox lacks these: a command took them, or a process that could not store them.
    const end = Math.min(latest.nonce, next + MOST_FILLS);
    for (let nonce = next; nonce < end; nonce++) {
      // Some nodes leave what is priced out of their pending count, and show it by a refusal.
      const isInPool = nonce < pending || isTaken(await fill(pass, nonce));
      if (isInPool) await replaceUnknown(pass, nonce);
    }
    next = latest.nonce + 1;

    if (await replacePricedOut(pass, latest)) continue;
    const outcome = await revive(account, ledger, latest, { mined, pending });
    if (outcome instanceof NodeRefusal && outcome.reason === "unfunded") {
      await fill(pass, latest.nonce, latest);
    }
  }
}

/** Spends a nonce that the node has no transaction for, if a later one has waited long for it. */
async function fill(pass: Pass, nonce: number, previous?: Version): Promise<Outcome | undefined> {
  const { account, ledger, open } = pass;
  const heldUp = open.filter((version) => version.nonce > nonce && isStuck(account, version));
  if (heldUp.length === 0 || !takeFill(pass)) return undefined;
  const priceLimit = previous?.priceLimit ?? highestLimit(heldUp);
  const market = await pass.market();
  const raised = previous && raise(draftOf(previous).fees, market, priceLimit);
  const fees = raised ?? within(market, priceLimit);
  return offerFiller(account, ledger, { nonce, fees, priceLimit, previous });
}

/** Gives up a transaction that is priced out, if a later one is not. Returns whether it did. */
async function replacePricedOut(pass: Pass, previous: Version): Promise<boolean> {
  const { account, ledger, open } = pass;
  const { nonce } = previous;
  if (previous === open.at(-1)) return false;
  const market = await pass.market();
  if (!isPricedOut(account, previous, market)) return false;
  const heldUp = affordableAfter(pass, nonce, market);
  if (heldUp.length === 0 || !takeFill(pass)) return false;

  const old = draftOf(previous).fees;
  // A node takes no replacement for less, whatever the later ones may offer.
  const priceLimit = greater(highestLimit(heldUp), tenthMore(greater(old.cap, market.going)));
  const filler = { nonce, priceLimit, previous };
  const fees = raise(old, market, priceLimit) ?? outbid(market);
  let outcome = await offerFiller(account, ledger, { ...filler, fees });
  if (isTaken(outcome)) {
    // The node may hold a dearer version, which was never stored.
    outcome = await offerFiller(account, ledger, { ...filler, fees: outbid(market) });
  }
  return !(outcome instanceof NodeRefusal);
}

/** The price of what the node holds at this nonce is unknown, so the node judges it: see `outbid`. */
async function replaceUnknown(pass: Pass, nonce: number): Promise<void> {
  const { account, ledger, open } = pass;
  const isLate = (version: Version): boolean => isStuck(account, version);
  if (!open.some(isLate)) return;
  const market = await pass.market();
  const heldUp = affordableAfter(pass, nonce, market);
  if (!heldUp.some(isLate) || !takeFill(pass)) return;
  const fees = outbid(market);
  const priceLimit = greater(highestLimit(heldUp), fees.cap);
  await offerFiller(account, ledger, { nonce, fees, priceLimit });
}

function affordableAfter(pass: Pass, nonce: number, market: Market): Version[] {
  pass.affordable ??= pass.open
    .filter((version) => canMeet(draftOf(version).fees, market, version.priceLimit))
    .filter((version) => !isFiller(pass.account, version));
  return pass.affordable.filter((version) => version.nonce > nonce);
}

function isTaken(outcome: Outcome | undefined): boolean {
  return outcome instanceof NodeRefusal && outcome.reason === "nonce taken";
}

function takeFill(pass: Pass): boolean {
  if (pass.fillsLeft === 0) return false;
  pass.fillsLeft--;
  return true;
}

function highestLimit(versions: Version[]): bigint {
  return versions.map(({ priceLimit }) => priceLimit).reduce(greater);
}
