import type { Log } from "ethers";
import { ForgetbondError } from "../../../base/errors";
import type { Block, BlockHeader, ChainNode } from "../rpc/node";
import { isPruned } from "../rpc/replies";
import { firstUnpruned } from "./block-range";
import { createVerifiedRangeReader, filterOf } from "./verified-range";

type Cursor = Pick<BlockHeader, "number" | "hash">;

export interface Step {
  logs: Log[];
  /** The last block read. Store it together with whatever the logs lead to. */
  cursor: Cursor;
  atHead: boolean;
  /** Blocks were skipped because the node has pruned their logs. */
  gap?: boolean;
}

export interface Follower {
  /** The logs after the cursor, or undefined if no block is new. Logs can come more than once. */
  next(cursor: Cursor | undefined): Promise<Step | undefined>;
}

export interface FollowerOptions {
  node: ChainNode;
  address: string | string[];
  topic: string | string[];
  /**
   * Logs older than this many seconds are of no use, and are never fetched. Without it, the
   * follower starts with the head block and from then on skips none.
   */
  lookback?: number;
  /** Stays this many blocks behind the head, and asks for logs by ranges only. */
  behind?: number;
}

/** The next block to read, and the hash of the one before it if that must not have changed. */
interface Start {
  first: number;
  parent?: string;
}

/** A node behind a load balancer may lack this many of the newest blocks. */
export const NEAR_HEAD = 16;
const BLOCKS_REMEMBERED = 1_024;

/** Polls for logs. Filters and subscriptions are not used, since they can end silently. */
export function createFollower(options: FollowerOptions): Follower {
  const { node, address, topic, lookback, behind } = options;
  const listOf = (values: string | string[]): string[] =>
    [values].flat().map((value) => value.toLowerCase());
  const selection = { addresses: listOf(address), topics: listOf(topic) };
  const readVerified = createVerifiedRangeReader(node, selection);
  /** The hashes of the blocks read last, oldest first. */
  const seen = new Set<string>();

  async function next(cursor: Cursor | undefined): Promise<Step | undefined> {
    let tip = await node.block("latest");
    if (behind) {
      const number = Math.max(tip.number - behind, 0);
      // If the cursor's block was replaced, that shows as soon as there is another one to read.
      if (cursor?.number === number) return undefined;
      tip = await node.block(number);
    }
    if (cursor?.hash === tip.hash) return undefined;
    if (cursor && tip.number < cursor.number) {
      // The node lags, or blocks were undone and none has replaced them: either way nothing is new.
      if (seen.has(tip.hash)) return undefined;
      // Only a development chain undoes final blocks.
      if (!node.isLocal && cursor.number - tip.number > node.finality) throw farBehind(cursor, tip);
    }

    const start = await startAfter(cursor, tip);
    const step = await unlessPruned(read(start, tip));
    if (step) return step;
    const first = await firstUnpruned(node, filterOf(selection), start.first, tip.number);
    if (first <= tip.number) return { ...(await read({ first }, tip)), gap: true };
    return { logs: [], cursor: { number: tip.number, hash: tip.hash }, atHead: true, gap: true };
  }

  async function read(start: Start, tip: Block): Promise<Step> {
    const lastByRange = behind === undefined ? tip.number - NEAR_HEAD : tip.number;
    const byHash = start.first > lastByRange;
    const last = byHash ? tip.number : lastByRange;
    const blocks = await readVerified({ ...start, last, tip, byHash });

    for (const { block } of blocks) seen.add(block.hash);
    for (const hash of seen) if (seen.size > BLOCKS_REMEMBERED) seen.delete(hash);
    const { number, hash } = (blocks.at(-1) ?? blocks[0]).block;
    const logs = blocks.flatMap((block) => block.logs);
    return { logs, cursor: { number, hash }, atHead: number === tip.number };
  }

  /** Goes on after the cursor, unless it is too old or its block has left the chain. */
  async function startAfter(cursor: Cursor | undefined, tip: Block): Promise<Start> {
    const oldest = lookback === undefined ? undefined : tip.timestamp - lookback;
    const earliest = async (fallback: number): Promise<number> =>
      oldest === undefined ? fallback : firstBlockSince(node, oldest, tip);
    if (!cursor) return { first: await earliest(tip.number) };

    if (cursor.number < tip.number) {
      const first = cursor.number + 1;
      const block = await unlessPruned(node.block(cursor.number));
      if (!block) return { first: Math.max(first, await earliest(0)) };
      if (block.hash === cursor.hash) {
        const isTooOld = oldest !== undefined && block.timestamp < oldest;
        return isTooOld ? { first: await earliest(0) } : { first, parent: cursor.hash };
      }
    }
    // What was read on the fork that lost must not be mistaken for a lagging view of this one.
    seen.clear();
    const lastFinal = Math.min(cursor.number, tip.number) - node.finality;
    return { first: Math.max(lastFinal + 1, await earliest(0)) };
  }

  return { next };
}

async function firstBlockSince(node: ChainNode, time: number, head: BlockHeader): Promise<number> {
  const isRecent = async (number: number): Promise<boolean> =>
    ((await unlessPruned(node.block(number)))?.timestamp ?? -Infinity) >= time;
  // Search backwards from the head, because a node may have pruned its early blocks.
  let recent = head.number;
  let old = recent - 1;
  for (let step = 2; old >= 0 && (await isRecent(old)); step *= 2) {
    recent = old;
    old = Math.max(recent - step, -1);
  }
  while (recent - old > 1) {
    const middle = Math.floor((recent + old) / 2);
    if (await isRecent(middle)) recent = middle;
    else old = middle;
  }
  return recent;
}

function unlessPruned<Value>(work: Promise<Value>): Promise<Value | undefined> {
  return work.catch((error: unknown) => {
    if (isPruned(error)) return undefined;
    throw error;
  });
}

function farBehind(cursor: Cursor, tip: Block): ForgetbondError {
  return new ForgetbondError(
    "NODE_ERROR",
    `The node is ${cursor.number - tip.number} blocks behind what has been read already; wait for it to catch up, or use another node.`,
    { reason: "node-far-behind", details: { head: tip.number, lastRead: cursor.number } },
  );
}
