import { setTimeout as sleep } from "node:timers/promises";
import { refused } from "../../base/errors";
import { type ChainNode, connectNode } from "../../infrastructure/chain/rpc/node";

/** Moves a local chain's clock forward, and returns its new time. */
export async function advanceClock(rpcUrl: string, seconds: number): Promise<number> {
  const node = await connectLocal(rpcUrl, "moved");
  try {
    await node.rpc.send("evm_increaseTime", [seconds]);
    await node.rpc.send("evm_mine", []);
    return (await node.block("latest")).timestamp;
  } finally {
    node.rpc.destroy();
  }
}

/** Keeps reading a local chain's clock, for a program that has no other use for a chain. */
export async function followClock(
  rpcUrl: string,
): Promise<{ now: () => number; stop: () => void }> {
  const node = await connectLocal(rpcUrl, "followed");
  const controller = new AbortController();
  let time = await node.now();
  async function follow(): Promise<void> {
    while (await sleep(node.pollMs, true, { signal: controller.signal }).catch(() => false)) {
      time = await node.now().catch(() => time);
    }
  }
  void follow();
  return {
    now: () => time,
    stop() {
      controller.abort();
      node.rpc.destroy();
    },
  };
}

async function connectLocal(rpcUrl: string, verb: string): Promise<ChainNode> {
  const node = await connectNode(rpcUrl);
  if (node.isLocal) return node;
  node.rpc.destroy();
  const { chainId } = node;
  throw refused(
    "clock-needs-local-chain",
    `Chain ${chainId} is not a local chain, so its clock cannot be ${verb}.`,
    { chainId },
  );
}
