import type { Command } from "commander";

/** Adds a command whose help ends in an example. */
export function define(
  parent: Command,
  usage: string,
  description: string,
  example: string,
): Command {
  return parent
    .command(usage)
    .description(description)
    .addHelpText("after", `\nExample:\n  forgetbond ${example}`);
}

/** Parses a flag's value if it was given. */
export function optional<Value>(
  text: string | undefined,
  parse: (text: string) => Value,
): Value | undefined {
  return text === undefined ? undefined : parse(text);
}
