import { readPolicy } from "../../src";
import { plural, quote } from "../../src/base/text";
import { formatTime } from "../../src/base/time";
import { formatAmount } from "../../src/protocol/amounts";
import type { BatchOptions } from "../../src/roles/provider/batch/commit";
import { optional } from "../define";
import type { Invocation } from "../invocation";
import { showProgress } from "../progress";

const HAND_OVER = "Give each receipt to its owner alone, who runs: forgetbond import <file>";

type BatchFlags = Omit<BatchOptions, "files" | "entries" | "onProgress" | "policy"> & {
  out: string;
  policy?: string;
};

export async function batch(run: Invocation, files: string[], flags: BatchFlags): Promise<void> {
  const policy = optional(flags.policy, readPolicy);
  const result = await run.withClient((client) =>
    client.provider.batch({ ...flags, policy, files, onProgress: showProgress }),
  );
  run.output.result(result, [
    `Committed batch ${result.batch}`,
    `It promises ${plural(result.count, "item")}, with up to ${formatAmount(result.exposure)} at stake. The receipts are in ${quote(flags.out)}.`,
    "Next:",
    `  ${HAND_OVER}`,
    `  From ${formatTime(result.releasableAt)}, free its reserve: forgetbond provider release`,
  ]);
}

export async function receipts(
  run: Invocation,
  id: string,
  { out }: { out: string },
): Promise<void> {
  const options = { out, onProgress: showProgress };
  const result = await run.withClient((client) => client.provider.receipts(id, options));
  run.output.result(result, [
    `Wrote ${plural(result.count, "receipt")} to ${quote(out)}.`,
    HAND_OVER,
  ]);
}
