import { quote } from "../../src/base/text";
import { parseWhen } from "../../src/base/time";
import { readJson } from "../../src/infrastructure/files/json";
import { parseAmount } from "../../src/protocol/amounts";
import { formatRatio } from "../../src/protocol/amounts";
import { parseShare } from "../../src/protocol/mandate";
import { MAX_ACTION_BYTES } from "../../src/protocol/signed-action";
import { optional } from "../define";
import type { Invocation } from "../invocation";

export async function mandate(
  run: Invocation,
  keeper: string,
  { share, deadline, out }: { share: string; deadline: string; out?: string },
): Promise<void> {
  const options = { keeper, share: parseShare(share), deadline: parseWhen(deadline), out };
  const text = await run.withClient((client) => client.sign.mandate(options));
  if (out === undefined) {
    run.output.file(JSON.parse(text), text);
    return;
  }
  run.output.result({ out }, [
    `Wrote ${quote(out)}. Give it to the keeper, with each item from \`forgetbond hand-over\`.`,
    `The keeper gets ${formatRatio(options.share)} of each penalty that it claims. A mandate cannot be withdrawn before its deadline.`,
    "The keeper claims with: forgetbond verify <id> --mandate <file>",
  ]);
}

export async function relay(
  run: Invocation,
  path: string,
  { dryRun, maxFee }: { dryRun?: boolean; maxFee?: string },
): Promise<void> {
  const options = { dryRun, maxFee: optional(maxFee, parseAmount) };
  const file = readJson(path, MAX_ACTION_BYTES);
  const result = await run.withClient((client) => client.relay(file, options));
  run.output.result(result, [
    `${result.signer} has signed: ${result.description}.`,
    result.transaction
      ? `It took effect in transaction ${result.transaction}.`
      : "The chain would take it now. Nothing was sent.",
  ]);
}
