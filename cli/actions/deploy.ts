import { deploy } from "../../src";
import type { Invocation } from "../invocation";
import { adoptContract } from "../settings";

export async function deployContract(run: Invocation): Promise<void> {
  const { chainId, contract } = await deploy(run.nodeOptions());
  // The address is printed first, so that no later failure can hide it.
  run.output.result({ contract, chainId }, [
    `Deployed the contract at ${contract} on chain ${chainId}.`,
    `Others use it with: export FORGETBOND_CONTRACT=${contract}`,
  ]);
  if (adoptContract(run.settings().home, contract)) {
    run.output.note("It is now the default contract in this home's config.json.");
  }
}
