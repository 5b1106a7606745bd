import type { Command } from "commander";
import { define, lazyActions } from "../define";

const action = lazyActions(() => import("../actions/evidence.js"));

export function addEvidenceCommands(program: Command): void {
  const evidence = define(
    program,
    "evidence",
    "an item's whole record, for a court or anyone else to check",
    "evidence export 0x3fa9",
  );

  define(
    evidence,
    "export <id>",
    "write the bundle and a printable summary, which both show the URL",
    "evidence export 0x3fa9 --out case.json",
  )
    .option("--out <file>", "a new file for the bundle; the summary goes beside it, as .html")
    .option("--as-of <block>", "leave out what happened after this block")
    .action(action("exportBundle"));

  define(
    evidence,
    "verify <file>",
    "check a bundle against a node, with no key or database",
    "evidence verify case.json --rpc-url https://node.example",
  )
    .option("--summary <file>", "a copy of the summary to check (default: the .html beside it)")
    .option("--out <file>", "write the summary to this new file, if the bundle is genuine")
    .action(action("verifyBundle"));
}
