import type { Command } from "commander";
import { PORTS, addDaemonFlags } from "../daemon-flags";
import { collect, define, lazyActions } from "../define";

const action = lazyActions(() => import("../actions/oracle.js"));

export function addOracleCommands(program: Command): void {
  const oracle = define(program, "oracle", "check URLs for a fee", "oracle run --yes").summary(
    "check URLs for a fee: start with `oracle init`, then `oracle run`",
  );

  define(
    oracle,
    "init",
    "publish your encryption key, and the URL at which you take quiet claims",
    "oracle init --endpoint https://oracle.example.org",
  )
    .option("--endpoint <url>", "the public URL of `oracle run`, for quiet claims")
    .option("--no-endpoint", "remove the published URL")
    .option(
      "--for <member>",
      "print this key's consent to sign for a member whose own key stays offline",
    )
    .action(action("init"));

  define(
    oracle,
    "set-key",
    "name or replace the key that signs for you on a server; the fees stay yours",
    "oracle set-key 0x70997970C51812dc3A010C7d01b50e0d17dc79C8 --consent 0x5c1e",
  )
    .argument("[key]", "the address of the server's key")
    .option("--consent <signature>", "what `oracle init --for` printed on the server")
    .option("--clear", "end the key that you have named, and name none")
    .action(action("setKey"));

  const serve = define(
    oracle,
    "run",
    "answer quiet claims and public checks until stopped; logs go to stderr",
    "oracle run --yes",
  )
    .option("--min-fee <eth>", "the smallest fee to answer for (default: the gas of a report)")
    .option(
      "--max-head-age <duration>",
      "sign nothing if the node's latest block is older than this (default: 5m)",
    );

  addDaemonFlags(serve, PORTS.oracle).action(action("serve"));

  define(
    oracle,
    "withdraw",
    "withdraw your fees, and collect those that providers owe you",
    "oracle withdraw",
  )
    .option(
      "--to <address>",
      "where to send the fees (default: your own address; repaid debts always go there)",
    )
    .option("--provider <address>", "collect from this provider, even if no log names it", collect)
    .option("--before-block <number>", "search for debts only before this block")
    .action(action("withdraw"));
}
