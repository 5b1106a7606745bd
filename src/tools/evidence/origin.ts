/**
 * Tells events that the real code logged from those that its deployer made up. Creation code can
 * log anything and leave the real code behind, or destroy itself and run at that address again.
 * Only code that is there when a transaction begins is there for good (EIP-6780).
 */
import type { Log } from "ethers";
import { hasCode } from "../../base/errors";
import type { ChainEvent } from "./events";
import type { Source } from "./source";

const WITNESS_RANGE = 2_000;
/** How many earlier transactions are read in search of one that was sent to the contract. */
const MOST_WITNESSES = 500;

/** Whether the contract, and its condition, had their code before they logged any of these. */
export async function areFromRealCode(
  source: Source,
  contract: string,
  events: ChainEvent[],
): Promise<boolean> {
  const seen = new Set<string>();
  for (const event of events) {
    // The contract's code creates nothing, so once it is there, so are its conditions.
    if (seen.has(contract)) break;
    if (seen.has(event.address)) continue;
    const { to } = await source.transactionOf(event);
    if (to === event.address) seen.add(to);
    else if (to === contract || (await existedBefore(source, contract, event))) seen.add(contract);
    else return false;
  }
  return true;
}

async function existedBefore(
  source: Source,
  contract: string,
  event: ChainEvent,
): Promise<boolean> {
  const code = await source.node.rpc.getCode(contract, event.block - 1).catch((error: unknown) => {
    // Only an archive node knows.
    if (!hasCode(error, "NODE_ERROR")) throw error;
  });
  if (code !== undefined && code !== "0x") return true;

  const tried = new Set<string>();
  let isFound = false;
  async function hasWitness(logs: Log[]): Promise<boolean> {
    for (const log of logs.toReversed()) {
      if (isFound || tried.size === MOST_WITNESSES) break;
      const { blockNumber: block, transactionHash: transaction, transactionIndex } = log;
      const isEarlier = block < event.block || transactionIndex < event.transactionIndex;
      if (!isEarlier || tried.has(transaction)) continue;
      tried.add(transaction);
      const { to } = await source.transactionOf({ block, transaction, transactionIndex });
      isFound = to === contract;
    }
    return isFound;
  }

  const filter = { address: contract };
  if (code === "0x") return hasWitness(await source.between(filter, event.block, event.block));
  const scan = source.scan(filter, { from: event.block, range: WITNESS_RANGE });
  return hasWitness(
    await scan.until(async (logs) => (await hasWitness(logs)) || tried.size === MOST_WITNESSES),
  );
}
