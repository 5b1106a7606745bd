/** Finding a provider's items and batches that have ended, and still hold a share of its reserve. */
import type { Log } from "ethers";
import { ForgetbondError } from "../../../base/errors";
import { readItemState } from "../../../core/item/state";
import type { OpenPromise } from "../../../core/reserve/open-promises";
import type { Session } from "../../../core/session/session";
import { decodePromise, promisesOf } from "../../../infrastructure/chain/events";
import { deploymentBlockOf } from "../../../infrastructure/chain/logs/archive";
import { inRanges } from "../../../infrastructure/chain/logs/block-range";
import { readEach } from "../../../infrastructure/chain/read-each";
import { readBatch, readCommittee } from "../../../infrastructure/chain/reads";
import { readRules } from "../../../infrastructure/chain/rules";
import { payoutCost } from "../../../protocol/committee";
import { hasCondition, scheduleOf } from "../../../protocol/terms";

export interface Ended {
  promise: OpenPromise;
  /** The block that announced it. */
  block: number;
  /** In wei. */
  exposure: bigint;
  isReduced: boolean;
}

/** Where a search goes on. It begins at the head, and goes back to the contract's first block. */
export interface SearchPosition {
  /** Only earlier blocks are left. */
  before?: number;
  /** Blocks that were searched, and hold ended promises that are not released yet. */
  blocks?: number[];
}

export interface Search {
  ended: Ended[];
  /** Missing once there is nothing more to search. */
  before?: number;
  /** When the first of the others can be released. Infinity if there are none. */
  nextEndAt: number;
}

const RANGES = { first: 10_000, most: Infinity };
/** One search ends after the range that reaches either. */
const MOST_REQUESTS = 100;
const MOST_PROMISES = 2_000;

/** Searches one stretch of the logs, since a provider can have any number of promises. */
export async function findEnded(
  session: Session,
  provider: string,
  position: SearchPosition,
): Promise<Search> {
  const head = await session.node.block("latest");
  const { filingPeriod } = await readRules(session.contract);
  const { logs, before } = await readPromises(session, provider, position, head.number);
  // An offer that was withdrawn is announced again when its receipt is used.
  const announced = new Map(
    logs.map((log) => {
      const promise = decodePromise(log);
      return [promise.id, { promise, block: log.blockNumber }];
    }),
  );

  const search: Search = { ended: [], before, nextEndAt: Infinity };
  const time = { now: head.timestamp, filingPeriod };
  const read = await readEach([...announced.values()], async (it) => ({
    ...it,
    open: await readOpen(session, it.promise, time),
  }));
  for (const { open, ...it } of read) {
    if (open && "endsAt" in open) search.nextEndAt = Math.min(search.nextEndAt, open.endsAt);
    else if (open) search.ended.push({ ...it, ...open });
  }
  return search;
}

async function readPromises(
  { node, deployment: { contract } }: Session,
  provider: string,
  { before = Infinity, blocks = [] }: SearchPosition,
  head: number,
): Promise<{ logs: Log[]; before?: number }> {
  let requests = 0;
  const getLogs = (range: object): Promise<Log[]> => {
    requests++;
    return node.rpc.getLogs({ address: contract, topics: promisesOf(provider), ...range });
  };
  const first = head < RANGES.first ? 0 : await deploymentBlockOf(node, contract, head);
  const read = inRanges(getLogs, RANGES);
  const found: Log[][] = [];
  let end = Math.min(before, head + 1);
  try {
    found.push(...(await readEach(blocks, (it) => getLogs({ fromBlock: it, toBlock: it }))));
    requests = 0;
    for (let count = 0; end > first && requests < MOST_REQUESTS && count < MOST_PROMISES;) {
      const { logs, reached } = await read(end - 1, first);
      found.push(logs);
      count += logs.length;
      end = reached;
    }
  } catch (error) {
    // Not every node that has pruned its logs says so, and some give none at all.
    if (!(error instanceof ForgetbondError)) throw error;
    end = first;
  }
  return { logs: found.flat(), before: end > first ? end : undefined };
}

/** Mirrors `_release` and `releaseBatch` in the contract. Undefined if the promise holds nothing. */
async function readOpen(
  { contract }: Session,
  promise: OpenPromise,
  { now, filingPeriod }: { now: number; filingPeriod: number },
): Promise<Pick<Ended, "exposure" | "isReduced"> | { endsAt: number } | undefined> {
  if ("batch" in promise) {
    const endsAt = promise.batch.closesAt + filingPeriod;
    if (now < endsAt) return { endsAt };
    const state = await readBatch(contract, promise.id);
    if (state?.released !== false) return undefined;
    return { exposure: state.remaining, isReduced: state.reduced };
  }

  const { terms } = promise;
  // This saves asking the node about most of a provider's items.
  if (now < terms.expiry && !hasCondition(terms)) {
    return { endsAt: scheduleOf(terms).closesAt + filingPeriod };
  }
  const item = await readItemState(contract, promise);
  if (item.state !== "offered" && item.state !== "active") return undefined;
  const endsAt = item.state === "offered" ? terms.expiry : item.closesAt + filingPeriod;
  if (now < endsAt) return { endsAt };
  const payout = payoutCost(terms.penalty, await readCommittee(contract, terms.committee));
  return { exposure: payout * BigInt(terms.maxPayouts - item.payouts), isReduced: item.reduced };
}
