import type { Command } from "commander";
import { define, lazyActions } from "../define";
import { addSheetFlags } from "../sheet-flags";

export const ANY_TEXT = "accept text that does not look like the post, such as a comment";
export const ANY_TERMS =
  "accept risky terms: repeated payouts, a claim window above two years, less than a day to act on a revocation or an event, or a privacy rule without --policy";
export const POLICY = "accept only what this privacy policy allows";

const OUT = "a folder for the receipts, or one file of them if the name ends in .jsonl";
const DEFAULT_OUT = "receipts";

const action = lazyActions(() => import("../actions/batch.js"));

export function addBatchCommands(provider: Command): void {
  const batch = define(
    provider,
    "batch",
    "promise any number of items in one transaction",
    "provider batch uploads.csv requests/ --out receipts",
  )
    .argument(
      "<file...>",
      "requests, or rows of CSV, TSV, JSON or JSON Lines with the columns url, owner, expires and penalty",
    )
    .option("--out <path>", OUT, DEFAULT_OUT)
    .option(
      "--committee <id>",
      "the committee that judges the rows (default: the only one that you trust)",
    )
    .option("--top-up", "deposit whatever the reserve lacks for this batch")
    .option("--any-text", ANY_TEXT)
    .option("--any-terms", ANY_TERMS)
    .option("--policy <file>", POLICY);
  addSheetFlags(batch).action(action("batch"));

  define(
    provider,
    "receipts",
    "write the receipts of a batch, or of one item, again",
    "provider receipts 0x51c2 --out receipts",
  )
    .argument("<id>", "the id of a batch or an item")
    .option("--out <path>", OUT, DEFAULT_OUT)
    .action(action("receipts"));
}
