import type { Filter, Log } from "ethers";
import type { ChainNode } from "./node";

export type LogFilter = Pick<Filter, "address" | "topics">;

/** Reads from one block towards another, as far as the node allows in one request. */
export type RangeReader = (
  start: number,
  limit: number,
) => Promise<{ logs: Log[]; reached: number }>;

const MAX_RANGE = 2_000;

/** Nodes cap the range, and each says so in its own way: any failure halves it. */
export function createRangeReader(node: ChainNode, filter: LogFilter): RangeReader {
  let range = MAX_RANGE;
  return async (start, limit) => {
    for (;;) {
      const length = Math.min(range, Math.abs(limit - start) + 1);
      const reached = start + Math.sign(limit - start) * (length - 1);
      const blocks = { fromBlock: Math.min(start, reached), toBlock: Math.max(start, reached) };
      try {
        const logs = await node.rpc.getLogs({ ...filter, ...blocks });
        range = Math.min(range + Math.ceil(range / 4), MAX_RANGE);
        return { logs, reached };
      } catch (error) {
        if (length === 1) throw error;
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
