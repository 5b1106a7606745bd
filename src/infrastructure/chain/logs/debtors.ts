/** Finds the providers that may owe an account money. The contract lists debts only by provider. */
import { type Log, zeroPadValue } from "ethers";
import { ForgetbondError } from "../../../base/errors";
import { revocationInterface } from "../reverts";
import type { ChainNode } from "../rpc/node";
import { deploymentBlockOf } from "./archive";
import { inRanges } from "./block-range";

export interface DebtorSearch {
  contract: string;
  creditor: string;
  /** Only earlier blocks are searched. */
  beforeBlock?: number;
}

/** Where a search stopped short of the contract's first block. */
export interface Unsearched {
  beforeBlock: number;
  /** It has used its requests, or the node gives no logs for the next block. */
  reason: "limit" | "no-logs";
}

export interface Debtors {
  /** For each provider, what was recorded less what was repaid in the blocks that were searched. */
  balances: Map<string, bigint>;
  unsearched?: Unsearched;
}

/** A node without a cap on the range gives 200 million blocks in 40 requests. */
const RANGES = { first: 10_000, most: Infinity };
const MOST_REQUESTS = 250;

const RECORDED_TOPIC = revocationInterface.getEvent("DebtRecorded").topicHash;
const REPAID_TOPIC = revocationInterface.getEvent("DebtRepaid").topicHash;

/** Searches from the newest block back. */
export async function findDebtors(
  node: ChainNode,
  { contract, creditor, beforeBlock = Infinity }: DebtorSearch,
): Promise<Debtors> {
  const topics = [[RECORDED_TOPIC, REPAID_TOPIC], null, zeroPadValue(creditor, 32)];
  let requests = 0;
  const read = inRanges((blocks) => {
    requests++;
    return node.rpc.getLogs({ address: contract, topics, ...blocks });
  }, RANGES);

  const head = (await node.block("latest")).number;
  const first = head < RANGES.first ? 0 : await deploymentBlockOf(node, contract, head);
  const balances = new Map<string, bigint>();
  for (let end = Math.min(beforeBlock, head + 1); end > first;) {
    if (requests >= MOST_REQUESTS) {
      return { balances, unsearched: { beforeBlock: end, reason: "limit" } };
    }
    try {
      const { logs, reached } = await read(end - 1, first);
      for (const log of logs) addTo(balances, log);
      end = reached;
    } catch (error) {
      // Not every node that has pruned its logs says so, and some give none at all.
      if (!(error instanceof ForgetbondError)) throw error;
      return { balances, unsearched: { beforeBlock: end, reason: "no-logs" } };
    }
  }
  return { balances };
}

function addTo(balances: Map<string, bigint>, { data, topics }: Log): void {
  const isRecorded = topics[0] === RECORDED_TOPIC;
  const name = isRecorded ? "DebtRecorded" : "DebtRepaid";
  const args = revocationInterface.decodeEventLog(name, data, topics);
  const provider = args.getValue("provider") as string;
  const amount = args.getValue("amount") as bigint;
  balances.set(provider, (balances.get(provider) ?? 0n) + (isRecorded ? amount : -amount));
}
