import type { Command } from "commander";
import { ITEM_ID, define, lazyActions } from "../define";

const action = lazyActions(() => import("../actions/evidence.js"));

export function addEvidenceCommands(program: Command): void {
  const evidence = define(
    program,
    "evidence",
    "export and check an item's whole record, for a court or anyone else",
    "evidence export 0x3fa9",
  ).summary("export or check an item's record, as for a court");

  define(
    evidence,
    "export",
    "write the evidence bundle and a printable summary; both show the URL",
    "evidence export 0x3fa9 --out case.json",
  )
    .argument("<id>", ITEM_ID)
    .option("--out <file>", "a new file for the bundle; the summary goes beside it, as .html")
    .option("--as-of <block>", "leave out what happened after this block")
    .action(action("exportBundle"));

  define(
    evidence,
    "verify",
    "check a bundle against a node, and exit 1 unless it is genuine; needs no key or database",
    "evidence verify case.json --rpc-url https://node.example",
  )
    .argument("<file>", "a bundle from `evidence export`")
    .option("--summary <file>", "a copy of the summary to check (default: the .html beside it)")
    .option("--out <file>", "write the summary to this new file, if the bundle is genuine")
    .action(action("verifyBundle"));
}
