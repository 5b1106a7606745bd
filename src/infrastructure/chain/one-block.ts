/** Several views as of one block. Asked one by one, they could show half of a payout. */
import { setTimeout as sleep } from "node:timers/promises";
import { type Provider, isError } from "ethers";
import type { Contract } from "./contract";
import { NodeRefusal } from "./rpc/replies";

/** A session, or anything else that reads through a contract. */
interface Reader {
  contract: Contract;
}

/** Pauses that let a node behind a load balancer catch up with the block that another has shown. */
const PAUSES_MS = [250, 1_000];

const pinned = new WeakMap<Contract, number | "latest">();
const oldestWanted = new WeakMap<Provider, number>();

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
  pinned.set(contract, blockTag);
  return { ...source, contract };
}

/** The number of the block that `source` is at, or else of the head. */
export async function blockOf(source: Reader): Promise<number> {
  const block = pinned.get(source.contract);
  return typeof block === "number" ? block : providerOf(source).getBlockNumber();
}

/** After a receipt or a log from this block, `atOneBlock` reads at no earlier block. */
export function noteBlock(provider: Provider, block: number): void {
  oldestWanted.set(provider, Math.max(block, oldestWanted.get(provider) ?? 0));
}

/** Runs `read` as of the head block, or of the block that `source` is at. It may run again. */
export async function atOneBlock<Source extends Reader, Value>(
  source: Source,
  read: (source: Source) => Promise<Value>,
): Promise<Value> {
  if (pinned.has(source.contract)) return read(source);
  const provider = providerOf(source);
  const oldest = oldestWanted.get(provider) ?? 0;
  let head = Infinity;
  for (const pause of [0, ...PAUSES_MS]) {
    if (pause > 0) await sleep(pause);
    head = Math.min(head, await provider.getBlockNumber());
    try {
      return await read(atBlock(source, Math.max(head, oldest)));
    } catch (error) {
      if (!mayLackBlock(error)) throw error;
    }
  }
  // The chain may have become shorter, or the nodes keep different heads. Their latest blocks
  // still agree on everything that has not just changed.
  if (oldestWanted.get(provider) === oldest) oldestWanted.delete(provider);
  return read(atBlock(source, "latest"));
}

/** Clients word a missing block differently. One from before the contract gives an empty answer. */
function mayLackBlock(error: unknown): boolean {
  return error instanceof NodeRefusal ? error.kind !== "rate-limit" : isError(error, "BAD_DATA");
}

function providerOf({ contract }: Reader): Provider {
  // `attachContract` binds every contract to a node.
  return contract.runner?.provider as Provider;
}
