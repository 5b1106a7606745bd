import type { Command } from "commander";

export const OUT_FILE = "write the signed file there, which must be new (default: print it)";

/** Lets an action be signed for `relay`, and not sent. */
export function addSignFlags(command: Command, { hasDeadline = true } = {}): Command {
  command.option("--sign", "send nothing, and sign a file that anybody with ether can `relay`");
  if (hasDeadline) {
    command.option("--deadline <when>", "with --sign: until when it can be sent (default: 7d)");
  }
  return command.option("--out <file>", `with --sign: ${OUT_FILE}`);
}
