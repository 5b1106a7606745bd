import type { Command } from "commander";
import { formatAmount } from "../../src/protocol/amounts";
import { plural, quote } from "../../src/protocol/text";
import { formatTime } from "../../src/protocol/times";
import type { BatchOptions } from "../../src/provider/batch";
import { define } from "../define";
import { invoke } from "../invocation";
import { showProgress } from "../progress";

export const ANY_TEXT = "accept text that does not look like the post, such as a comment";
export const ANY_TERMS =
  "accept repeated payouts, a claim window above two years, or under a day to act on a condition";

const OUT = "a folder for the receipts, or one file of them if the name ends in .jsonl";
const DEFAULT_OUT = "receipts";
const HAND_OVER = "Give each receipt to its owner alone, who runs: forgetbond import <file>";

type BatchFlags = Omit<BatchOptions, "files" | "entries" | "onProgress"> & { out: string };

export function addBatchCommands(provider: Command): void {
  define(
    provider,
    "batch <file...>",
    'promise any number of items in one transaction: requests, or JSON lines like {"url", "owner", "expires", "penalty"}',
    "provider batch uploads.jsonl requests/ --out receipts",
  )
    .option("--out <path>", OUT, DEFAULT_OUT)
    .option("--committee <id>", "judges the lines that are no requests (default: the only trusted)")
    .option("--top-up", "deposit whatever the reserve lacks for this batch")
    .option("--any-text", ANY_TEXT)
    .option("--any-terms", ANY_TERMS)
    .action(async (files: string[], flags: BatchFlags, command: Command) => {
      const run = invoke(command);
      const result = await run.withClient((client) =>
        client.provider.batch({ ...flags, files, onProgress: showProgress }),
      );
      run.output.result(result, [
        `Committed batch ${result.batch}`,
        `It promises ${plural(result.count, "item")}, with up to ${formatAmount(result.exposure)} at stake. The receipts are in ${quote(flags.out)}.`,
        "Next:",
        `  ${HAND_OVER}`,
        `  From ${formatTime(result.closesAt)}, free its reserve: forgetbond provider release`,
      ]);
    });

  define(
    provider,
    "receipts <id>",
    "write the receipts of a batch again, or that of one item",
    "provider receipts 0x51c2 --out receipts",
  )
    .option("--out <path>", OUT, DEFAULT_OUT)
    .action(async (id: string, { out }: { out: string }, command: Command) => {
      const run = invoke(command);
      const options = { out, onProgress: showProgress };
      const result = await run.withClient((client) => client.provider.receipts(id, options));
      run.output.result(result, [
        `Wrote ${plural(result.count, "receipt")} to ${quote(out)}.`,
        HAND_OVER,
      ]);
    });
}
