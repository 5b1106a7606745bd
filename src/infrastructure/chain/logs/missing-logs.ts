/** Finds the logs that a node left out of its answer for a block. */
import { type Log, type LogParams, dataSlice, keccak256 } from "ethers";
import { z } from "zod";
import type { Block, ChainNode } from "../rpc/node";
import { NodeRefusal, isPruned, unusableAnswer } from "../rpc/replies";

/** The logs of any of these contracts whose first topic is any of these, all in lower case. */
export interface Selection {
  addresses: string[];
  topics: string[];
}

/** Completes `logs`, which the node gave for the block. `readAgain` asks for them once more. */
export type LogCompleter = (
  block: Block,
  logs: Log[],
  readAgain: () => Promise<Log[]>,
) => Promise<Log[]>;

/** Up to this many receipts are cheaper one by one than a try at a method that may be missing. */
const FEW_RECEIPTS = 2;
const MOST_SINGLE_RECEIPTS = 64;
/** After so many failures to get a block's receipts, reading its logs again must be enough. */
const RECEIPT_ATTEMPTS = 5;

const receiptSchema = z.object({
  transactionHash: z.string(),
  blockHash: z.string(),
  logs: z.array(z.looseObject({ address: z.string(), topics: z.array(z.string()) })),
});
type Receipt = z.infer<typeof receiptSchema>;

export function createLogCompleter(
  { rpc }: ChainNode,
  { addresses, topics }: Selection,
): LogCompleter {
  const masks = [addresses, topics].map((values) => values.map(bloomMask));
  const failures = new Map<string, number>();

  /** A bloom can say that a block has no such log, but neither that it has one nor how many. */
  function mayHoldLogs({ logsBloom }: Block): boolean {
    const bloom = BigInt(logsBloom ?? 0);
    return masks.every((choices) => choices.some((mask) => (bloom & mask) === mask));
  }

  /** Undefined if the node can give them only one by one, and there are too many for that. */
  async function receiptsOf({ hash, transactions }: Block): Promise<Receipt[] | undefined> {
    if (transactions.length > FEW_RECEIPTS) {
      try {
        return await rpc.ask(z.array(receiptSchema), "eth_getBlockReceipts", [hash]);
      } catch (error) {
        if (!(error instanceof NodeRefusal) || error.kind !== "other") throw error;
      }
    }
    if (transactions.length > MOST_SINGLE_RECEIPTS) return undefined;
    const receipts = [];
    for (const transaction of transactions) {
      receipts.push(await rpc.ask(receiptSchema, "eth_getTransactionReceipt", [transaction]));
    }
    return receipts;
  }

  async function logsInReceipts(block: Block): Promise<Log[] | undefined> {
    const receipts = (await receiptsOf(block))?.filter(({ blockHash }) => blockHash === block.hash);
    if (!receipts) return undefined;
    const covered = new Set(receipts.map(({ transactionHash }) => transactionHash));
    if (!block.transactions.every((hash) => covered.has(hash))) {
      throw unusableAnswer("a request for receipts");
    }
    const network = await rpc.getNetwork();
    return receipts
      .flatMap(({ logs }) => logs)
      .filter((log) => addresses.includes(log.address.toLowerCase()))
      .filter((log) => topics.includes(log.topics[0]?.toLowerCase() ?? ""))
      .map((log) => rpc._wrapLog(log as unknown as LogParams, network));
  }

  return async (block, logs, readAgain) => {
    if (!mayHoldLogs(block)) return logs;
    const confirmed = await logsInReceipts(block).catch((error: unknown) => {
      const count = (failures.get(block.hash) ?? 0) + 1;
      failures.set(block.hash, count);
      if (count < RECEIPT_ATTEMPTS && !isPruned(error)) throw error;
      return undefined;
    });
    const all = [...logs, ...(confirmed ?? (await readAgain()))];
    failures.delete(block.hash);
    const distinct = new Map(all.map((log) => [log.index, log]));
    return [...distinct.values()].sort((a, b) => a.index - b.index);
  };
}

/** The three of a bloom's 2,048 bits that an address or a topic sets. */
function bloomMask(value: string): bigint {
  const hash = keccak256(value);
  const bits = [0, 2, 4].map((at) => BigInt(dataSlice(hash, at, at + 2)) % 2048n);
  return bits.reduce((mask, bit) => mask | (1n << bit), 0n);
}
