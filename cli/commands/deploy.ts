import type { Command } from "commander";
import { deploy } from "../../src";
import { define } from "../define";
import { invoke } from "../invocation";
import { adoptContract } from "../settings";

export function addDeployCommand(program: Command): void {
  define(
    program,
    "deploy",
    "deploy a new contract",
    "deploy --rpc-url http://127.0.0.1:8545",
  ).action(async (_flags: unknown, command: Command) => {
    const run = invoke(command);
    const { chainId, contract } = await deploy(run.nodeOptions());
    // The address is printed first, so that no later failure can hide it.
    run.output.result({ contract, chainId }, [
      `Deployed the contract at ${contract} on chain ${chainId}.`,
      `Others use it with: export FORGETBOND_CONTRACT=${contract}`,
    ]);
    if (adoptContract(run.settings().home, contract)) {
      run.output.note("It is now the default contract in this home's config.json.");
    }
  });
}
