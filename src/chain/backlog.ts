/** Clears the way for stored transactions that are not mined, whoever left them. */
import { greater } from "../protocol/amounts";
import { raise, readMarket, within } from "./fees";
import { NodeRefusal } from "./replies";
import {
  type Account,
  type Ledger,
  type Version,
  countOf,
  draftOf,
  isStuck,
  offer,
  revive,
  sign,
} from "./versions";

/** A node that is far behind shows gaps that are none, and must not keep the lock busy. */
const MOST_FILLS = 16;

/** Runs under the outbox's lock. `stored` is ordered by nonce, and then oldest first. */
export async function unblock(account: Account, ledger: Ledger, stored: Version[]): Promise<void> {
  const mined = await countOf(account, "latest");
  const open = stored.filter(({ nonce }) => nonce >= mined);
  if (open.length === 0) return;
  const pending = await countOf(account, "pending");

  /** Spends a nonce on a transfer of nothing to oneself, if a later one has waited long for it. */
  async function fill(nonce: number, previous?: Version): Promise<void> {
    const heldUp = open.filter((version) => version.nonce > nonce && isStuck(account, version));
    if (heldUp.length === 0) return;
    const priceLimit = previous?.priceLimit ?? heldUp.map((it) => it.priceLimit).reduce(greater);
    const call = { to: account.from, data: "0x", value: 0n };
    // More than 21,000 on some rollups, and for an EIP-7702 account.
    const estimate = await account.node.rpc.estimateGas({ ...call, from: account.from });
    const market = await readMarket(account.node);
    const raised = previous && raise(draftOf(previous).fees, market, priceLimit);
    const fees = raised ?? within(market, priceLimit);
    const draft = { ...call, gasLimit: estimate + estimate / 4n, fees, priceLimit };
    await offer(account, ledger, await sign(account, draft, nonce, previous));
  }

  let [next, fills] = [pending, 0];
  for (const [nonce, latest] of new Map(open.map((version) => [version.nonce, version]))) {
    // Neither the node nor the outbox has these: a command took them, and they were undone.
    for (; next < nonce && fills < MOST_FILLS; fills++) await fill(next++);
    next = Math.max(next, nonce + 1);
    const outcome = await revive(account, ledger, latest, { mined, pending });
    if (outcome instanceof NodeRefusal && outcome.reason === "unfunded") await fill(nonce, latest);
  }
}
