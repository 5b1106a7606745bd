import type { Command } from "commander";
import { define, lazyActions } from "../define";
import { arrangeCommands } from "../help";
import { ANY_TERMS, ANY_TEXT, POLICY, addBatchCommands } from "./batch";
import { FROM_BLOCK } from "./dashboard";
import { addServeCommands } from "./serve";

const action = lazyActions(() => import("../actions/provider.js"));

export function addProviderCommands(program: Command): void {
  const provider = define(
    program,
    "provider",
    "promise to delete content on time, and keep a reserve that backs those promises",
    "provider status",
  ).summary("promise to delete on time: start with `provider init`, then `provider serve`");
  addInitCommand(provider);
  addServeCommands(provider);
  addPromiseCommands(provider);
  addBatchCommands(provider);
  addReserveCommands(provider);
  arrangeCommands(provider, {
    "Running a site:": ["init", "serve", "status", "token"],
    "Making promises by hand:": ["confirm", "batch", "receipts", "takedowns"],
    "The reserve:": ["deposit", "withdraw", "release", "repay"],
  });
}

function addInitCommand(provider: Command): void {
  define(
    provider,
    "init",
    "become a provider, or change your settings",
    "provider init --committee 0x… --deposit 1 --origin https://example.org",
  )
    .requiredOption("--committee <id>", "the committee whose verdicts you accept")
    .requiredOption("--deposit <eth>", "what to add to your reserve")
    .option(
      "--ratio <percent>",
      "the percentage of your exposure to hold in reserve, and so of each penalty to guarantee, 1 to 100 (default: 10)",
    )
    .option("--origin <url...>", "your sites; requests for any other site are refused")
    .option(
      "--tombstone <url...>",
      "URLs of deleted content; a request that matches one is refused",
    )
    .option(
      "--site-wide <prefix...>",
      "accept promises for any URL under these; you pay for re-uploads",
    )
    .option("--no-site-wide", "stop accepting site-wide promises")
    .action(action("init"));
}

function addPromiseCommands(provider: Command): void {
  define(
    provider,
    "confirm",
    "check a request and its live content, then promise to delete it on time",
    "provider confirm request.json",
  )
    .argument("<request-file>", "the owner's request, or - for stdin")
    .option("--top-up", "deposit whatever the reserve lacks for this promise")
    .option("--any-text", ANY_TEXT)
    .option("--any-terms", ANY_TERMS)
    .option("--policy <file>", POLICY)
    .option("--sign", "sign the request and send nothing: the owner sends the one transaction")
    .option("--deadline <when>", "when that signature expires (default: 7d)")
    .option("--out <file>", "write the signed request for the owner")
    .action(action("confirm"));

  define(
    provider,
    "takedowns",
    "list what must be offline now because of a condition such as a revocation, soonest due first",
    "provider takedowns",
  ).action(action("takedowns"));
}

function addReserveCommands(provider: Command): void {
  define(provider, "deposit", "add to your reserve", "provider deposit 0.5")
    .argument("<eth>", "the amount")
    .action(action("deposit"));

  define(provider, "withdraw", "withdraw from your reserve", "provider withdraw all")
    .argument("<eth>", 'the amount, or "all" for everything that your promises leave free')
    .option("--to <address>", "where to send it (default: your own address)")
    .action(action("withdraw"));

  define(provider, "repay", "pay your debts from your reserve", "provider repay")
    .option("--top-up", "deposit whatever the reserve lacks for them")
    .action(action("repay"));

  define(
    provider,
    "release",
    "free the reserve behind items and batches that have ended or have long been quiet",
    "provider release",
  )
    .argument("[id...]", "the items or batches (default: all in this home)")
    .option("--scan", "find your items in the chain's logs, if this home has lost some")
    .action(action("release"));

  define(
    provider,
    "status",
    "show a provider's reserve, exposure, guarantee, debts and record of promises",
    "provider status",
  )
    .argument("[address]", "the provider's address (default: your own)")
    .option("--timeout <duration>", "how long to read the chain's events for the record", "10s")
    .option("--from-block <number>", FROM_BLOCK)
    .action(action("status"));
}
