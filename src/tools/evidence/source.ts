/** Reads the past in ways that need no archive node, no index of transactions and no wide range. */
import type { Log } from "ethers";
import { z } from "zod";
import { ForgetbondError } from "../../base/errors";
import { type RangeReader, createRangeReader } from "../../infrastructure/chain/logs/block-range";
import type { BlockHeader, ChainNode } from "../../infrastructure/chain/rpc/node";
import { unusableAnswer } from "../../infrastructure/chain/rpc/replies";
import { addressSchema, bytes32Schema } from "../../protocol/schema";
import { type ChainEvent, decodeEvent, inChainOrder } from "./events";
import { type Answer, type Selection, wasOmitted } from "./omissions";

/** Goes back from a block, and can be told later to go further. */
export interface Scan {
  /** Oldest first. */
  logs: Log[];
  /** Reads until the test passes or the chain begins. `reached` is the oldest block read. */
  until(isEnough: (logs: Log[], reached: number) => boolean | Promise<boolean>): Promise<Log[]>;
}

export interface Source {
  node: ChainNode;
  head: BlockHeader;
  scan(filter: Selection, options?: { from?: number; range?: number }): Scan;
  between(filter: Selection, first: number, last: number): Promise<Log[]>;
  timeOf(block: number): Promise<number>;
  /** In the chain's order. */
  decode(logs: Log[]): Promise<ChainEvent[]>;
  transactionOf(place: TransactionLocation): Promise<Transaction>;
  /** Whether the node has left a log of this transaction out of an answer so far. */
  hasOmitted(transaction: string): Promise<boolean>;
}

type TransactionLocation = Pick<ChainEvent, "block" | "transaction" | "transactionIndex">;
export type Transaction = z.output<typeof transactionSchema>;
export type OnProgress = (stage: "reading", done: number, total: number) => void;

/** Every filter names one item or one party, so a node that allows it can answer for many blocks. */
const WIDEST_RANGE = 100_000;

const transactionSchema = z.object({
  hash: bytes32Schema,
  from: addressSchema,
  to: addressSchema.nullish(),
  input: z.string().toLowerCase(),
});

export async function openSource(node: ChainNode, onProgress?: OnProgress): Promise<Source> {
  const head = await node.block("latest");
  const times = new Map([[head.number, head.timestamp]]);
  const transactions = new Map<string, Transaction>();
  const answers: Answer[] = [];

  function readerOf(filter: Selection, range: number): RangeReader {
    const read = createRangeReader(node, filter, range);
    return async (start, limit) => {
      const { logs, reached } = await read(start, limit);
      const first = Math.min(start, reached);
      const last = Math.max(start, reached);
      answers.push({ ...filter, first, last, logs });
      return { logs, reached };
    };
  }

  function scan(filter: Selection, { from = head.number, range = WIDEST_RANGE } = {}): Scan {
    const read = readerOf(filter, range);
    const logs: Log[] = [];
    let reached = from + 1;
    return {
      logs,
      async until(isEnough) {
        while (reached > 0 && !(await isEnough(logs, reached))) {
          const step = await read(reached - 1, 0);
          for (const log of step.logs.toReversed()) logs.unshift(log);
          reached = step.reached;
          onProgress?.("reading", from - reached, from);
        }
        return logs;
      },
    };
  }

  async function between(filter: Selection, first: number, last: number): Promise<Log[]> {
    const read = readerOf(filter, WIDEST_RANGE);
    const pieces: Log[][] = [];
    for (let start = first; start <= last;) {
      const { logs, reached } = await read(start, last);
      pieces.push(logs);
      start = reached + 1;
      onProgress?.("reading", reached - first, last - first);
    }
    return pieces.flat();
  }

  async function timeOf(block: number): Promise<number> {
    const time = times.get(block) ?? (await node.block(block)).timestamp;
    times.set(block, time);
    return time;
  }

  async function decode(logs: Log[]): Promise<ChainEvent[]> {
    const events: ChainEvent[] = [];
    for (const log of logs) events.push(decodeEvent(log, await timeOf(log.blockNumber)));
    return inChainOrder(events);
  }

  async function transactionOf(event: TransactionLocation): Promise<Transaction> {
    // Nodes forget the hashes of old transactions long before they drop the blocks.
    const method = "eth_getTransactionByBlockNumberAndIndex";
    const place = [event.block, event.transactionIndex].map((number) => `0x${number.toString(16)}`);
    const found =
      transactions.get(event.transaction) ?? (await node.rpc.ask(transactionSchema, method, place));
    if (found.hash !== event.transaction) throw unusableAnswer(method);
    transactions.set(found.hash, found);
    return found;
  }

  const hasOmitted = (transaction: string): Promise<boolean> =>
    wasOmitted(node, answers, transaction);

  return { node, head, scan, between, timeOf, decode, transactionOf, hasOmitted };
}

export function missingLogs(): ForgetbondError {
  return new ForgetbondError(
    "NODE_ERROR",
    "The node's logs do not add up to the contract's state; use a node that has all of them.",
    { reason: "node-lacks-logs", retryable: false },
  );
}
