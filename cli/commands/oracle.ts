import type { Command } from "commander";
import { PORTS, addDaemonFlags } from "../daemon-flags";
import { collect, define, lazyActions } from "../define";

const action = lazyActions(() => import("../actions/oracle.js"));

export function addOracleCommands(program: Command): void {
  const oracle = define(program, "oracle", "look at URLs for a fee", "oracle run --yes");

  define(
    oracle,
    "init",
    "publish the key to which owners seal their openings, and where to send them",
    "oracle init --endpoint https://oracle.example.org",
  )
    .option("--endpoint <url>", "the public URL of `oracle run`, for quiet claims")
    .option("--no-endpoint", "take that off the list")
    .action(action("init"));

  const serve = define(
    oracle,
    "run",
    "answer checks until stopped; logs go to stderr",
    "oracle run --yes",
  )
    .option("--min-fee <eth>", "the least fee to answer for (default: the gas of a report)")
    .option(
      "--max-head-age <duration>",
      "sign nothing if the node is further behind (default: 5m)",
    );

  addDaemonFlags(serve, PORTS.oracle).action(action("serve"));

  define(
    oracle,
    "withdraw",
    "take out your fees, and collect those that are owed",
    "oracle withdraw",
  )
    .option(
      "--to <address>",
      "where to send them (default: your own address, where debts always go)",
    )
    .option("--provider <address>", "collect from this provider, even if no log names it", collect)
    .option("--before-block <number>", "search for debts only before this block")
    .action(action("withdraw"));
}
