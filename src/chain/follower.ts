import type { Log } from "ethers";
import { createRangeReader } from "./logs";
import type { BlockHeader, ChainNode } from "./node";

type Cursor = Pick<BlockHeader, "number" | "hash">;

export interface Step {
  logs: Log[];
  /** The last block read. Store it together with whatever the logs lead to. */
  cursor: Cursor;
  atHead: boolean;
}

export interface Follower {
  /** The logs after the cursor, or nothing if no block is new. Logs can come more than once. */
  next(cursor: Cursor | undefined): Promise<Step | undefined>;
}

export interface FollowerOptions {
  node: ChainNode;
  address: string;
  topic: string;
  /** Logs older than this many seconds are of no use, and are never fetched. */
  lookback: number;
}

/** A node behind a load balancer may lack this many of the newest blocks. */
const NEAR_HEAD = 16;

/** Polls for logs. Filters and subscriptions are not used, since they die without a sign. */
export function createFollower({ node, address, topic, lookback }: FollowerOptions): Follower {
  const filter = { address, topics: [topic] };
  const readRange = createRangeReader(node, filter);

  async function next(cursor: Cursor | undefined): Promise<Step | undefined> {
    const head = await node.block("latest");
    if (cursor?.hash === head.hash) return undefined;
    const fromBlock = await startAfter(cursor, head);

    if (fromBlock <= head.number - NEAR_HEAD) {
      const { logs, reached } = await readRange(fromBlock, head.number - NEAR_HEAD);
      return { logs, cursor: await node.block(reached), atHead: false };
    }
    // Asked for a range, a lagging node gives no logs and no error. Asked by hash, it fails.
    const numbers = Array.from({ length: head.number - fromBlock }, (_, step) => fromBlock + step);
    const blocks = [...(await Promise.all(numbers.map((number) => node.block(number)))), head];
    const logs = await Promise.all(
      blocks.map(({ hash }) => node.rpc.getLogs({ ...filter, blockHash: hash })),
    );
    return { logs: logs.flat(), cursor: head, atHead: true };
  }

  /** Goes on after the cursor, unless it is too old or its block has left the chain. */
  async function startAfter(cursor: Cursor | undefined, head: BlockHeader): Promise<number> {
    const oldest = head.timestamp - lookback;
    if (cursor && cursor.number < head.number) {
      const block = await node.block(cursor.number);
      if (block.hash === cursor.hash && block.timestamp >= oldest) return cursor.number + 1;
    }
    return firstBlockSince(oldest, head);
  }

  async function firstBlockSince(time: number, head: BlockHeader): Promise<number> {
    const isRecent = async (number: number): Promise<boolean> =>
      (await node.block(number)).timestamp >= time;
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

  return { next };
}
