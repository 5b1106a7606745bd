/** Reads a contract's logs from its first block on, each with its block's time. */
import { getCreateAddress, toQuantity } from "ethers";
import { z } from "zod";
import { hasCode } from "../../../base/errors";
import { groupsOf } from "../../../base/lists";
import { addressSchema } from "../../../protocol/schema";
import type { Block, BlockHeader, ChainNode } from "../rpc/node";
import { isPruned, quantitySchema, unusableAnswer } from "../rpc/replies";
import { firstUnpruned, inRanges } from "./block-range";
import { NEAR_HEAD } from "./follower";
import type { Selection } from "./missing-logs";
import { createVerifiedRangeReader, filterOf } from "./verified-range";

export interface PastLog {
  topics: readonly string[];
  data: string;
  transactionHash: string;
}

/** A block with its logs, in order. */
export interface PastBlock extends BlockHeader {
  logs: PastLog[];
}

/**
 * The blocks with logs in some range after `after`, and that range's last block, which may have
 * none. `isGap` says that the node has pruned the logs of that range.
 */
export type ArchiveReader = (
  after: { number: number; hash?: string },
  tip: Block,
) => Promise<{ blocks: PastBlock[]; isGap?: true }>;

/** The first range is short, since a self-hosted node sends any number of logs in one answer. */
const RANGES = { first: 20, most: 200_000 };
const HEADERS_AT_ONCE = 8;

/** Read without ethers, which drops `blockTimestamp` and so would cost a request for each block. */
const logSchema = z.object({
  topics: z.array(z.string()),
  data: z.string(),
  transactionHash: z.string(),
  blockHash: z.string(),
  blockNumber: quantitySchema,
  logIndex: quantitySchema,
  blockTimestamp: quantitySchema.optional().catch(undefined),
});
type RawLog = z.infer<typeof logSchema>;

const fullBlockSchema = z.object({
  transactions: z.array(
    z.object({ from: addressSchema, to: z.string().nullish(), nonce: quantitySchema.catch(0) }),
  ),
});

export function createArchiveReader(node: ChainNode, selection: Selection): ArchiveReader {
  const filter = filterOf(selection);
  const readVerified = createVerifiedRangeReader(node, selection);
  const readRange = inRanges(({ fromBlock, toBlock }) => {
    const blocks = { fromBlock: toQuantity(fromBlock), toBlock: toQuantity(toBlock) };
    return node.rpc.ask(z.array(logSchema), "eth_getLogs", [{ ...filter, ...blocks }]);
  }, RANGES);

  async function readOld(first: number, last: number, tip: Block): Promise<PastBlock[]> {
    const { logs, reached } = await readRange(first, last);
    if (logs.some(({ blockNumber }) => blockNumber < first || blockNumber > reached)) {
      throw unusableAnswer("eth_getLogs");
    }
    const blocks = await withTimes(node, logs);
    if (blocks.at(-1)?.number !== reached) {
      blocks.push({ ...(await node.block(reached)), logs: [] });
    }
    // The tip was read before all this, so it vouches that no block was replaced meanwhile.
    if ((await node.block(tip.number)).hash !== tip.hash) throw unusableAnswer("eth_getLogs");
    return blocks;
  }

  return async (after, tip) => {
    const first = after.number + 1;
    const lastOld = tip.number - NEAR_HEAD;
    try {
      if (first <= lastOld) return { blocks: await readOld(first, lastOld, tip) };
      const range = { first, last: tip.number, parent: after.hash, tip, byHash: true };
      return {
        blocks: (await readVerified(range)).map(({ block, logs }) => ({ ...block, logs })),
      };
    } catch (error) {
      if (!isPruned(error)) throw error;
      const lastPruned = (await firstUnpruned(node, filter, first, tip.number)) - 1;
      return { blocks: [unreadBlock(lastPruned)], isGap: true };
    }
  };
}

/** Ends a range that was not read. Its header may be gone, and nothing is ever compared with it. */
export function unreadBlock(number: number): PastBlock {
  return { number, hash: "", timestamp: 0, logs: [] };
}

/**
 * The block that deployed the contract, or zero if the node cannot show that it did. A node
 * with no old state can still confirm a `guess`.
 */
export async function deploymentBlockOf(
  node: ChainNode,
  address: string,
  tip: number,
  guess?: number,
): Promise<number> {
  async function deploysContract(block: number): Promise<boolean> {
    const call = [toQuantity(block), true];
    const { transactions } = await node.rpc.ask(fullBlockSchema, "eth_getBlockByNumber", call);
    return transactions.some((it) => !it.to && getCreateAddress(it) === address);
  }

  try {
    if (guess !== undefined && (await deploysContract(guess))) return guess;
    let absent = -1;
    let present = tip;
    while (present - absent > 1) {
      const middle = Math.floor((absent + present) / 2);
      if ((await node.rpc.getCode(address, middle)) === "0x") absent = middle;
      else present = middle;
    }
    // Some nodes say that there is no code where they have no state.
    return (await deploysContract(present)) ? present : 0;
  } catch (error) {
    if (!hasCode(error, "NODE_ERROR")) throw error;
    return 0;
  }
}

async function withTimes(node: ChainNode, logs: RawLog[]): Promise<PastBlock[]> {
  const blocks: PastBlock[] = [];
  const ordered = logs.toSorted((a, b) => a.blockNumber - b.blockNumber || a.logIndex - b.logIndex);
  for (const log of ordered) {
    const { blockNumber: number, blockHash: hash, blockTimestamp: timestamp = 0 } = log;
    if (blocks.at(-1)?.number !== number) blocks.push({ number, hash, timestamp, logs: [] });
    blocks.at(-1)?.logs.push(log);
  }
  const untimed = blocks.filter(({ timestamp }) => timestamp === 0);
  for (const some of groupsOf(untimed, HEADERS_AT_ONCE)) {
    await Promise.all(
      some.map(async (block) => {
        block.timestamp = (await node.block(block.number)).timestamp;
      }),
    );
  }
  return blocks;
}
