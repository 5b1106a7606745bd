import type { Filter, Log } from "ethers";
import type { ChainNode } from "../rpc/node";
import { isPruned } from "../rpc/replies";

export type LogFilter = Pick<Filter, "address" | "topics">;

/** Reads from one block towards another, as far as the node allows in one request. */
export type RangeReader<Entry = Log> = (
  start: number,
  limit: number,
) => Promise<{ logs: Entry[]; reached: number }>;

const MAX_RANGE = 2_000;
/** An answer with this many logs does not widen the next range, and twice as many narrow it. */
const CROWDED = 2_500;

export function createRangeReader(
  node: ChainNode,
  filter: LogFilter,
  maxRange = MAX_RANGE,
): RangeReader {
  const read = (blocks: object): Promise<Log[]> => node.rpc.getLogs({ ...filter, ...blocks });
  return inRanges(read, { first: maxRange, most: maxRange });
}

/** Nodes cap the range, and each says so in its own way: any failure halves it. */
export function inRanges<Entry>(
  read: (blocks: { fromBlock: number; toBlock: number }) => Promise<Entry[]>,
  { first, most }: { first: number; most: number },
): RangeReader<Entry> {
  let range = first;
  return async (start, limit) => {
    for (;;) {
      const length = Math.min(range, Math.abs(limit - start) + 1);
      const reached = start + Math.sign(limit - start) * (length - 1);
      const blocks = { fromBlock: Math.min(start, reached), toBlock: Math.max(start, reached) };
      try {
        const logs = await read(blocks);
        if (logs.length < CROWDED) range = Math.min(range + Math.ceil(range / 4), most);
        if (logs.length >= 2 * CROWDED) range = Math.ceil((length * CROWDED) / logs.length);
        return { logs, reached };
      } catch (error) {
        // Going forwards, every shorter range would begin with the same pruned block.
        if (length === 1 || (isPruned(error) && start < limit)) throw error;
        range = Math.floor(length / 2);
      }
    }
  };
}

/** All matching logs from the block `first` on, newest first. */
export async function* logsBackwards(
  node: ChainNode,
  filter: LogFilter,
  first = 0,
): AsyncGenerator<Log> {
  const read = createRangeReader(node, filter);
  const limit = Math.max(first, 0);
  for (let start = (await node.block("latest")).number; start >= limit;) {
    const { logs, reached } = await read(start, limit);
    yield* logs.toReversed();
    start = reached - 1;
  }
}

/** The first block after `pruned` whose logs the node still has, or `limit + 1` if there is none. */
export async function firstUnpruned(
  node: ChainNode,
  filter: LogFilter,
  pruned: number,
  limit: number,
): Promise<number> {
  let lost = pruned;
  let kept = limit + 1;
  while (kept - lost > 1) {
    const middle = Math.floor((lost + kept) / 2);
    try {
      await node.rpc.getLogs({ ...filter, fromBlock: middle, toBlock: middle });
      kept = middle;
    } catch (error) {
      if (!isPruned(error)) throw error;
      lost = middle;
    }
  }
  return kept;
}
