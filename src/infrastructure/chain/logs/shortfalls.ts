/** Finds, in the logs, the payouts behind a debt or a credit. */
import { type Log, zeroPadValue } from "ethers";
import { unlessAborted } from "../../../base/abort";
import { ForgetbondError } from "../../../base/errors";
import { type Shares, type Shortfall, sharesOf } from "../../../protocol/debts";
import { VIOLATION_TOPIC, subjectOfLog } from "../events";
import { revocationInterface } from "../reverts";
import type { ChainNode } from "../rpc/node";
import { inRanges } from "./block-range";

export interface Outstanding {
  contract: string;
  creditor: string;
  /** For a debt. Without it, the amount is the creditor's credit. */
  provider?: string;
  /** In wei, as of `block`. */
  amount: bigint;
  block: number;
}

const SEARCH_TIMEOUT_MS = 5_000;

/** What the node's logs do not explain within a few seconds is left `unassigned`. */
export async function readShares(node: ChainNode, outstanding: Outstanding): Promise<Shares> {
  const found: Shortfall[] = [];
  const signal = AbortSignal.timeout(SEARCH_TIMEOUT_MS);
  try {
    await unlessAborted(search(node, outstanding, found, signal), signal);
  } catch (error) {
    if (!signal.aborted && !(error instanceof ForgetbondError)) throw error;
    return sharesOf(outstanding.amount, found);
  }
  const shares = sharesOf(outstanding.amount, found);
  if (outstanding.provider) return shares;
  // A credit that was never a payment is an oracle's fees, and belongs to no item.
  return { ...shares, unassigned: shares.unassigned - shares.unexplained };
}

/** Adds to `found`, from the newest block back, until that covers the amount. */
async function search(
  node: ChainNode,
  { contract: address, creditor, provider, amount, block }: Outstanding,
  found: Shortfall[],
  signal: AbortSignal,
): Promise<void> {
  const event = revocationInterface.getEvent(provider ? "DebtRecorded" : "PaymentDeferred");
  const parties = provider ? [provider, creditor] : [creditor];
  const topics = [event.topicHash, ...parties.map((party) => zeroPadValue(party, 32))];

  async function shortfallsIn(blocks: object): Promise<Shortfall[]> {
    signal.throwIfAborted();
    const logs = await node.rpc.getLogs({ address, topics, ...blocks });
    if (logs.length === 0) return [];
    const span = { fromBlock: logs[0]?.blockNumber, toBlock: logs.at(-1)?.blockNumber };
    const payouts = await node.rpc.getLogs({ address, topics: [VIOLATION_TOPIC], ...span });
    return logs.map((log) => {
      const payout = payoutBehind(log, payouts);
      const fields = revocationInterface.decodeEventLog(event, log.data, log.topics);
      return { item: payout && subjectOfLog(payout), amount: fields.getValue("amount") as bigint };
    });
  }

  const read = inRanges(shortfallsIn, { first: block + 1, most: Infinity });
  let covered = 0n;
  for (let start = block; start >= 0 && covered < amount;) {
    const { logs: shortfalls, reached } = await read(start, 0);
    for (const shortfall of shortfalls.toReversed()) {
      found.push(shortfall);
      covered += shortfall.amount;
    }
    start = reached - 1;
  }
}

/** A penalty's debt is logged just before its payout. Fees and rejected payments come after it. */
function payoutBehind(log: Log, payouts: Log[]): Log | undefined {
  const own = payouts.filter(({ transactionHash }) => transactionHash === log.transactionHash);
  const isDebt = log.topics[0] === revocationInterface.getEvent("DebtRecorded").topicHash;
  const next = own.find(({ index }) => isDebt && index === log.index + 1);
  return next ?? own.findLast(({ index }) => index < log.index);
}
