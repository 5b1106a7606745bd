import type { Command } from "commander";
import { ForgetbondError } from "../../src";
import type { WatchRound } from "../../src/owner/watch/watcher";
import { plural, quote } from "../../src/protocol/text";
import { formatTime, parseDuration } from "../../src/protocol/times";
import {
  type DaemonFlags,
  addDaemonFlags,
  daemonOptions,
  unattended,
  untilStopped,
} from "../daemon";
import { define, optional } from "../define";
import type { Output } from "../output";
import { invoke } from "../invocation";
import { webhookSecret } from "../secrets";
import { environment } from "../settings";

interface WatchFlags extends DaemonFlags {
  once?: boolean;
  interval?: string;
  quiet?: boolean;
  webhook?: string;
}

const PORT = 8703;
const SPENDING = "the watcher will pay the gas of each claim, up to its penalty,";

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
    .option("--webhook <url>", "send notices here (FORGETBOND_WEBHOOK)");

  addDaemonFlags(watch, PORT).action(async (flags: WatchFlags, command: Command) => {
    const run = invoke(command);
    const webhook = flags.webhook ?? environment("WEBHOOK");
    const options = {
      ...daemonOptions(flags, PORT),
      orAnyPort: flags.listen === undefined,
      interval: optional(flags.interval, parseDuration),
      quiet: flags.quiet,
      webhook,
      webhookSecret: webhook && webhookSecret(run),
    };
    await unattended(run, SPENDING, async (client, log) => {
      if (flags.once) {
        showRound(run.output, await client.watchOnce({ ...options, log }));
        return;
      }
      const daemon = await client.watch({ ...options, log });
      const { watcher, url } = daemon;
      await untilStopped(daemon, () =>
        run.output.result({ watcher, url, ...client.deployment }, [
          `Watching this home's items, with gas from ${watcher}. Stop it with Ctrl-C.`,
        ]),
      );
    });
  });

  define(
    program,
    "hand-over <id>",
    "let somebody else's watcher claim for an item; the money still goes to its owner",
    "hand-over 0x3f9a --out item.json",
  )
    .option("--out <file>", "a new file to write it to (default: stdout)")
    .action(async (id: string, { out }: { out?: string }, command: Command) => {
      const run = invoke(command);
      const text = await run.withClient((client) => client.handOver(id, { out }));
      if (out === undefined) {
        run.output.result(JSON.parse(text), text.trimEnd().split("\n"));
        return;
      }
      run.output.result({ out }, [
        `Wrote ${quote(out)}. It holds the item's URL and salt, and no key.`,
        "Give it to the watcher alone, who runs: forgetbond import <file>; forgetbond watch",
      ]);
    });
}

function showRound(output: Output, round: WatchRound): void {
  const { probed, claimed, alerts, failed, nextAt } = round;
  output.result(round, [
    `Looked at ${plural(probed, "URL")}, proved ${plural(claimed, "violation")} and raised ${plural(alerts, "alert")}.`,
    nextAt === undefined
      ? "No item needs watching."
      : `It next has work at ${formatTime(nextAt)}; \`forgetbond verify\` has an item looked at now.`,
  ]);
  if (failed > 0) {
    throw new ForgetbondError(
      "REFUSED",
      `${plural(failed, "job")} failed for the causes above; the next run tries again.`,
    );
  }
}
