import type { Command } from "commander";
import { define, lazyActions } from "../define";

const action = lazyActions(() => import("../actions/local.js"));

export function addLocalCommands(program: Command): void {
  const demo = define(
    program,
    "demo",
    "play the whole story on a throw-away local chain",
    "demo",
  ).action(action("demo"));
  define(
    demo,
    "degrade",
    "play a check-in that loses precision, with five key holders",
    "demo degrade",
  ).action(action("degradeDemo"));
  define(
    demo,
    "consent",
    "play a consent whose withdrawal costs a service the penalty for a copy left online",
    "demo consent",
  ).action(action("consentDemo"));

  const devnet = define(
    program,
    "devnet",
    "run a local chain with the contract, funded keys and a committee",
    "devnet --allow-private",
  )
    .option("--port <number>", "the port on 127.0.0.1 (default: 8545, or a free one)")
    .option("--keyholders", "also run a host and five key holders, for `degrade`")
    .option("--consent", "also run a consent server with its host, and register a shop there")
    .action(action("devnet"));

  define(devnet, "advance <duration>", "move a local chain's clock on", "devnet advance 2h").action(
    action("advance"),
  );
}
