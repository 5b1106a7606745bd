/** A search for logs of the last few days, on a chain whose block time is not known. */
import type { Log } from "ethers";
import { ForgetbondError } from "../../../base/errors";
import type { ChainNode } from "../rpc/node";
import { type LogFilter, inRanges } from "./block-range";

const RANGES = { first: 10_000, most: Infinity };
const MOST_RANGES = 200;

/**
 * The logs from the time `since` on, newest first, and perhaps some older ones. It ends early if the
 * node gives no more, or only very short ranges.
 */
export async function* logsSince(
  node: ChainNode,
  filter: LogFilter,
  since: number,
): AsyncGenerator<Log> {
  const read = inRanges((blocks) => node.rpc.getLogs({ ...filter, ...blocks }), RANGES);
  try {
    let block = await node.block("latest");
    for (let ranges = 0; ranges < MOST_RANGES && block.timestamp >= since; ranges++) {
      const { logs, reached } = await read(block.number, 0);
      yield* logs.toReversed();
      if (reached === 0) return;
      block = await node.block(reached - 1);
    }
  } catch (error) {
    if (!(error instanceof ForgetbondError)) throw error;
  }
}
