import type { Command } from "commander";
import { PORTS, addDaemonFlags } from "../daemon-flags";
import { ITEM_ID, define, lazyActions } from "../define";

const action = lazyActions(() => import("../actions/watch.js"));

export function addWatchCommands(program: Command): void {
  const watch = define(
    program,
    "watch",
    "check your due items throughout their claim windows, and prove each violation to the oracles; logs go to stderr",
    "watch --webhook https://example.org/hooks/forgetbond --yes",
  )
    .summary("keep checking your due items, and get paid for each violation")
    .option("--once", "do what is due now and exit, for cron")
    .option(
      "--interval <duration>",
      "the mean time between two probes of an item (default: 1d, or less in a short claim window)",
    )
    .option(
      "--quiet",
      "never ask the oracles on chain, where the provider can see the check coming",
    )
    .option(
      "--second-opinion",
      "occasionally ask the oracles even though the content seems gone; they then learn the URL",
    )
    .option("--webhook <url>", "send notices here (FORGETBOND_WEBHOOK)");

  addDaemonFlags(watch, PORTS.watcher).action(action("watch"));

  define(
    program,
    "hand-over",
    "write what somebody else's watcher needs to watch an item; the penalty still goes to its owner",
    "hand-over 0x3f9a --out item.json",
  )
    .summary("let somebody else's watcher watch an item")
    .argument("<id>", ITEM_ID)
    .option("--out <file>", "a new file to write it to (default: stdout)")
    .action(action("handOver"));
}
