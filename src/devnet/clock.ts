import { connectNode } from "../chain/node";
import { refused } from "../protocol/errors";

/** Moves a local chain's clock forward, and returns its new time. */
export async function advanceClock(rpcUrl: string, seconds: number): Promise<number> {
  const node = await connectNode(rpcUrl);
  try {
    if (!node.isLocal) {
      throw refused(`Chain ${node.chainId} is not a local chain, so its clock cannot be moved.`);
    }
    await node.rpc.send("evm_increaseTime", [seconds]);
    await node.rpc.send("evm_mine", []);
    return (await node.block("latest")).timestamp;
  } finally {
    node.rpc.destroy();
  }
}
