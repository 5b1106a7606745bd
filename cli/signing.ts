/** What the commands that take `--sign` share. */
import { invalidInput } from "../src/base/errors";
import { quote } from "../src/base/text";
import { formatTime, parseWhen } from "../src/base/time";
import { parseSignedAction } from "../src/protocol/signed-action";
import type { SignOptions } from "../src/roles/owner/sign-actions";
import type { Client } from "../src";
import { optional } from "./define";
import type { Invocation } from "./invocation";
import { shellWord } from "./output";

export interface SignFlags {
  sign?: boolean;
  deadline?: string;
  out?: string;
}

/** Somebody who gives a deadline and forgets `--sign` must not have the action sent at once. */
export function isSigning({ sign = false, deadline, out }: SignFlags): boolean {
  if (sign || (deadline === undefined && out === undefined)) return sign;
  const option = deadline === undefined ? "--out" : "--deadline";
  throw invalidInput("flag-needs-sign", `${option} is for a signature; add --sign.`, { option });
}

export async function signToFile(
  run: Invocation,
  { deadline, out }: SignFlags,
  sign: (methods: Client["sign"], options: SignOptions) => Promise<string>,
): Promise<void> {
  const options = { deadline: optional(deadline, parseWhen), out };
  const text = await run.withClient((client) => sign(client.sign, options));
  const file: unknown = JSON.parse(text);
  const { action } = parseSignedAction(file);
  const until = "deadline" in action ? ` before ${formatTime(action.deadline)}` : "";
  const next = `Nothing happens until anybody who has ether runs this${until}: forgetbond relay ${out === undefined ? "<file>" : shellWord(out)}`;
  if (out === undefined) {
    run.output.file(file, text);
    run.output.note(next);
  } else run.output.result({ out }, [`Wrote ${quote(out)}. It holds no URL, salt or key.`, next]);
}
