import type { Command } from "commander";
import { define, lazyActions } from "../define";
import { OUT_FILE } from "../sign-flags";

const action = lazyActions(() => import("../actions/signed.js"));

export function addSignedCommands(program: Command): void {
  define(
    program,
    "mandate",
    "let a keeper claim for any of your items, and take a share of each penalty that it proves",
    "mandate 0x70997970C51812dc3A010C7d01b50e0d17dc79C8 --share 10 --deadline 1y --out mandate.json",
  )
    .summary("let a keeper claim for you, for a share of the penalty")
    .argument("<keeper>", "the address to which the keeper's share is paid")
    .requiredOption("--share <percent>", "the keeper's share, at most 50%")
    .requiredOption("--deadline <when>", "when it ends; it cannot be withdrawn sooner")
    .option("--out <file>", OUT_FILE)
    .action(action("mandate"));

  define(
    program,
    "relay",
    "check a file from `revoke`, `check-in`, `attest` or `remove` with --sign, and pay the gas to send it",
    "relay revocation.json",
  )
    .summary("send an action that somebody has signed")
    .argument("<file>", "the signed action, or - for standard input")
    .option("--dry-run", "only say what it does, and check that the chain would take it")
    .option("--max-fee <eth>", "send nothing if the gas would cost more")
    .action(action("relay"));
}
