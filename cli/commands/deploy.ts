import type { Command } from "commander";
import { define, lazyActions } from "../define";

const action = lazyActions(() => import("../actions/deploy.js"));

export function addDeployCommand(program: Command): void {
  define(
    program,
    "deploy",
    "deploy a new contract",
    "deploy --rpc-url http://127.0.0.1:8545",
  ).action(action("deployContract"));
}
