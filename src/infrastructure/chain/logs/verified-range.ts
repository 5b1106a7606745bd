/** Reads the logs of consecutive blocks, and checks each answer against the block's header. */
import { type Log, ZeroHash } from "ethers";
import type { Block, ChainNode } from "../rpc/node";
import { unusableAnswer } from "../rpc/replies";
import { type LogFilter, createRangeReader } from "./block-range";
import { type Selection, createLogCompleter } from "./missing-logs";

export interface BlockLogs {
  block: Block;
  logs: Log[];
}

export interface BlockRange {
  first: number;
  last: number;
  /** The hash that the block before `first` must have. */
  parent?: string;
  /** A block that need not be fetched again. */
  tip: Block;
  byHash: boolean;
}

/** Gives the first block at least. It stops early rather than lose its work to one failure. */
export type VerifiedRangeReader = (range: BlockRange) => Promise<[BlockLogs, ...BlockLogs[]]>;

/** Every block costs a request for its header, so a longer step would only delay the cursor. */
const MOST_BLOCKS = 256;
const BLOCKS_AT_ONCE = 8;

export function filterOf({ addresses, topics }: Selection): LogFilter {
  return { address: addresses, topics: [topics] };
}

export function createVerifiedRangeReader(
  node: ChainNode,
  selection: Selection,
): VerifiedRangeReader {
  const filter = filterOf(selection);
  const readRange = createRangeReader(node, filter, MOST_BLOCKS);
  const complete = createLogCompleter(node, selection);

  async function readBlock(number: number, tip: Block, range?: Log[]): Promise<BlockLogs> {
    const block = number === tip.number ? tip : await node.block(number);
    const read = (): Promise<Log[]> =>
      // Asked for a range, a lagging node gives no logs and no error. Asked by hash, it fails.
      node.rpc.getLogs({
        ...filter,
        ...(range ? { fromBlock: number, toBlock: number } : { blockHash: block.hash }),
      });
    const given = range?.filter(({ blockNumber }) => blockNumber === number) ?? (await read());
    const logs = await complete(block, given, read);
    if (logs.some(({ blockHash }) => blockHash !== block.hash)) throw unusableAnswer("eth_getLogs");
    return { block, logs };
  }

  return async ({ first, last, parent, tip, byHash }) => {
    const range = byHash ? undefined : await readRange(first, last);
    const end = range?.reached ?? last;
    const done: BlockLogs[] = [];
    try {
      for (let start = first; start <= end; start += BLOCKS_AT_ONCE) {
        const length = Math.min(BLOCKS_AT_ONCE, end - start + 1);
        const reads = Array.from({ length }, (_, at) => readBlock(start + at, tip, range?.logs));
        for (const outcome of await Promise.allSettled(reads)) {
          if (outcome.status === "rejected") throw outcome.reason;
          // Blocks from two forks would leave a good cursor on top of a block that was never read.
          if (!follows(outcome.value.block, done.at(-1)?.block.hash ?? parent)) {
            throw unusableAnswer("eth_getBlockByNumber");
          }
          done.push(outcome.value);
        }
      }
    } catch (error) {
      if (done.length === 0) throw error;
    }
    // Not empty: the loop runs at least once, and a failure of the first block was thrown.
    return done as [BlockLogs, ...BlockLogs[]];
  };
}

/** Blocks that a development chain mines in bulk name no parent. */
function follows({ parentHash }: Block, parent: string | undefined): boolean {
  return parent === undefined || parentHash === parent || parentHash === ZeroHash;
}
