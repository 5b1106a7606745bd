/** Tells an event that a forger added to a bundle from one that the node left out of its logs. */
import type { Log } from "ethers";
import { z } from "zod";
import type { ChainNode } from "../../infrastructure/chain/rpc/node";
import { quantitySchema } from "../../infrastructure/chain/rpc/replies";
import { bytes32Schema } from "../../protocol/schema";

/** A contract, and for each topic the value, any of several values, or `null` for any at all. */
export interface Selection {
  address: string;
  topics?: (string | string[] | null)[];
}

/** What the node gave when it was asked for a selection between two blocks. */
export interface Answer extends Selection {
  first: number;
  last: number;
  logs: Log[];
}

const logSchema = z.object({
  address: z.string().toLowerCase(),
  topics: z.array(bytes32Schema),
  blockNumber: quantitySchema,
  logIndex: quantitySchema,
});
const receiptSchema = z.object({ logs: z.array(logSchema) }).nullable();

/** Whether the transaction's receipt has a log that belongs in one of the answers, and is not there. */
export async function wasOmitted(
  { rpc }: ChainNode,
  answers: Answer[],
  transaction: string,
): Promise<boolean> {
  const receipt = await rpc.ask(receiptSchema, "eth_getTransactionReceipt", [transaction]);
  return (receipt?.logs ?? []).some((log) =>
    answers.some(
      (answer) =>
        belongsIn(answer, log) &&
        !answer.logs.some((it) => it.transactionHash === transaction && it.index === log.logIndex),
    ),
  );
}

function belongsIn(answer: Answer, log: z.output<typeof logSchema>): boolean {
  const { address, topics = [], first, last } = answer;
  return (
    log.address === address.toLowerCase() &&
    first <= log.blockNumber &&
    log.blockNumber <= last &&
    topics.every((topic, at) => topic === null || [topic].flat().includes(log.topics[at] ?? ""))
  );
}
