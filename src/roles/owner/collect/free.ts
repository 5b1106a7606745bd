/** Releasing a defaulting provider's ended promises, whose shares of the reserve then pay its debts. */
import type { ContractTransaction } from "ethers";
import { hasCode } from "../../../base/errors";
import { groupsOf } from "../../../base/lists";
import { plural } from "../../../base/text";
import type { Session } from "../../../core/session/session";
import { readRules } from "../../../infrastructure/chain/rules";
import { readGasPrice } from "../../../infrastructure/chain/transactions/fees";
import { shortId } from "../../../protocol/ids";
import { type Ended, type SearchPosition, findEnded } from "./ended";
import { type Turn, bestYield } from "./turn";

export interface Freeing {
  /** How many items and batches were released. */
  released: number;
  /** Set while the search has not reached the contract's first block. */
  position?: SearchPosition;
  /** When more will have ended. Infinity if that is not known. */
  nextEndAt: number;
}

/** Somewhat above what each takes. */
const GAS = { transaction: 40_000n, item: 25_000n, batch: 60_000n };
const ITEMS_AT_ONCE = 100;
/** Only the largest are considered at one time. */
export const MOST_CANDIDATES = 200;

/** Releases only as much as brings the creditors of `turns` more than its gas. It collects nothing. */
export async function freeEnded(
  session: Session,
  provider: string,
  turns: Turn[],
  position: SearchPosition = {},
): Promise<Freeing> {
  const nothing = { released: 0, nextEndAt: Infinity };
  const rules = await readRules(session.contract);
  const [turn] = turns;
  if (!turn || !rules.mayAnyoneRelease(turn.books.debt)) return nothing;
  const { books, surplus } = turn;
  const price = await readGasPrice(session.node);
  const netWith = (freed: bigint): bigint =>
    turns.reduce((sum, it) => sum + bestYield(it, surplus + freed, price).net, 0n);
  const netNow = netWith(0n);
  // No logs are read if even the whole floor would not do.
  if (netWith(rules.floor(books)) - netNow <= (GAS.transaction + GAS.item) * price) return nothing;

  const { ended, before, nextEndAt } = await findEnded(session, provider, position);
  const candidates = ended
    .map((it) => {
      const weight = { penalty: it.exposure, ratio: books.ratio, isReduced: it.isReduced };
      return { ...it, share: rules.guarantee(weight) };
    })
    .sort((a, b) => Number(b.share - a.share))
    .slice(0, MOST_CANDIDATES);

  let best = { count: 0, gain: 0n, profit: 0n };
  let freed = 0n;
  for (const [index, { share }] of candidates.entries()) {
    freed += share;
    const gain = netWith(freed) - netNow;
    const profit = gain - gasFor(candidates.slice(0, index + 1)) * price;
    if (profit > best.profit) best = { count: index + 1, gain, profit };
  }

  const released = await release(session, candidates.slice(0, best.count), best.gain);
  const blocks = [...new Set(candidates.slice(best.count).map(({ block }) => block))];
  return { released, nextEndAt, position: before === undefined ? undefined : { before, blocks } };
}

function gasFor(ended: Ended[]): bigint {
  const batches = ended.filter(({ promise }) => "batch" in promise).length;
  const items = ended.length - batches;
  const transactions = Math.ceil(items / ITEMS_AT_ONCE);
  return (
    GAS.batch * BigInt(batches) + GAS.item * BigInt(items) + GAS.transaction * BigInt(transactions)
  );
}

/** `budget` is the most wei that all the gas may cost. Returns how many were released. */
async function release(session: Session, ended: Ended[], budget: bigint): Promise<number> {
  const { contract } = session;
  const promises = ended.map(({ promise }) => promise);
  const steps: { call: Promise<ContractTransaction>; what: string; count: number }[] = [];
  for (const { id, batch } of promises.filter((it) => "batch" in it)) {
    const call = contract.releaseBatch.populateTransaction(batch);
    steps.push({ call, what: `ended batch ${shortId(id)}`, count: 1 });
  }
  const items = promises.filter((it) => "terms" in it).map(({ terms }) => terms);
  for (const some of groupsOf(items, ITEMS_AT_ONCE)) {
    const call = contract.release.populateTransaction(some);
    steps.push({ call, what: plural(some.length, "ended item"), count: some.length });
  }

  const sender = await session.sender();
  let maxFee = budget;
  let released = 0;
  for (const { call, what, count } of steps) {
    try {
      const action = `Release the provider's ${what}, so that its reserve can pay its debts`;
      maxFee -= (await sender.send(call, { action, maxFee })).fee;
      released += count;
    } catch (error) {
      // Gas has become dearer, or somebody else has released it or paid the debts.
      if (!hasCode(error, "REFUSED")) throw error;
    }
  }
  return released;
}
