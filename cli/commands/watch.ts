import type { Command } from "commander";
import { PORTS, addDaemonFlags } from "../daemon-flags";
import { define, lazyActions } from "../define";

const action = lazyActions(() => import("../actions/watch.js"));

export function addWatchCommands(program: Command): void {
  const watch = define(
    program,
    "watch",
    "look at due items for their whole claim window, and claim what is found; logs go to stderr",
    "watch --webhook https://example.org/hooks/forgetbond --yes",
  )
    .option("--once", "do what is due now and exit, for cron")
    .option(
      "--interval <duration>",
      "the mean time between two looks (default: 1d, or less in a short window)",
    )
    .option("--quiet", "never ask on chain, where the provider can see it coming")
    .option(
      "--second-opinion",
      "now and then have the oracles look although the content seems gone; they learn the URL",
    )
    .option("--webhook <url>", "send notices here (FORGETBOND_WEBHOOK)");

  addDaemonFlags(watch, PORTS.watcher).action(action("watch"));

  define(
    program,
    "hand-over <id>",
    "let somebody else's watcher claim for an item; the money still goes to its owner",
    "hand-over 0x3f9a --out item.json",
  )
    .option("--out <file>", "a new file to write it to (default: stdout)")
    .action(action("handOver"));
}
