/** Several views as of one block. Asked one by one, they could show half of a payout. */
import { setTimeout as sleep } from "node:timers/promises";
import type { Provider } from "ethers";
import type { Contract } from "./contract";
import { NodeRefusal } from "./replies";

/** A session, or anything else that reads through a contract. */
interface Reader {
  contract: Contract;
}

/** The pauses in which a node behind a load balancer may get the block that another has shown. */
const PAUSES_MS = [250, 1_000];

const pinned = new WeakSet<Contract>();

/** The same reader, with every view as of this block. A node that lacks the block fails. */
export function atBlock<Source extends Reader>(
  source: Source,
  blockTag: number | "latest",
): Source {
  const provider = providerOf(source);
  const contract = source.contract.connect({
    provider,
    call: (request) => provider.call({ ...request, blockTag }),
  });
  pinned.add(contract);
  return { ...source, contract };
}

/** Runs `read` as of the head block, or of the block that `source` is at. It may run again. */
export async function atOneBlock<Source extends Reader, Value>(
  source: Source,
  read: (source: Source) => Promise<Value>,
): Promise<Value> {
  if (pinned.has(source.contract)) return read(source);
  let block = Infinity;
  for (const pause of [0, ...PAUSES_MS]) {
    if (pause > 0) await sleep(pause);
    block = Math.min(block, await providerOf(source).getBlockNumber());
    try {
      return await read(atBlock(source, block));
    } catch (error) {
      // Every client has its own words for a block that it lacks.
      if (!(error instanceof NodeRefusal) || error.reason === "rate limit") throw error;
    }
  }
  // Nodes that stay apart still agree on any item that has not just changed.
  return read(atBlock(source, "latest"));
}

function providerOf({ contract }: Reader): Provider {
  // `attachContract` binds every contract to a node.
  return contract.runner?.provider as Provider;
}
