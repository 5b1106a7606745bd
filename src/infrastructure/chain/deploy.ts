import { ForgetbondError } from "../../base/errors";
import type { Deployment } from "../../protocol/deployment";
import { Revocation__factory } from "./generated";
import type { ChainNode } from "./rpc/node";
import type { Sender } from "./transactions/sender";

export async function deployContract(node: ChainNode, sender: Sender): Promise<Deployment> {
  const call = { data: Revocation__factory.bytecode };
  const receipt = await sender.send(call, { action: "Deploy the contract" });
  if (!receipt.contractAddress) {
    throw new ForgetbondError(
      "NODE_ERROR",
      `The node does not say where transaction ${receipt.hash} put the contract; look it up in a block explorer.`,
      {
        reason: "deployed-address-unknown",
        details: { transaction: receipt.hash },
        // Another try would pay for a second contract.
        retryable: false,
      },
    );
  }
  return { chainId: node.chainId, contract: receipt.contractAddress };
}
