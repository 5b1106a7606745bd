import type { Command } from "commander";
import { addExamples } from "./help";
import type { Invocation } from "./invocation";

export const ITEM_ID = "the item's id, or a unique prefix of it";

/** What a command does. It gets the invocation, then the arguments, and then the flags. */
type Action = (run: Invocation, ...rest: never[]) => Promise<void> | void;

type ActionName<Module> = {
  [Name in keyof Module]: Module[Name] extends Action ? Name : never;
}[keyof Module];

/**
 * Makes handlers from the names of a module's actions. The module is loaded when one of them runs,
 * so that help loads none of the library.
 */
export function lazyActions<Module>(
  load: () => Promise<Module>,
): (name: ActionName<Module>) => (this: Command) => Promise<void> {
  return (name) =>
    async function () {
      const { invoke } = await import("./invocation.js");
      const action = (await load())[name] as Action;
      const inputs = [...(this.processedArgs as unknown[]), this.opts()];
      await action(invoke(this), ...(inputs as never[]));
    };
}

/** Adds a command, or a group of them. Each example is what follows `forgetbond`. */
export function define(
  parent: Command,
  name: string,
  description: string,
  ...examples: [string, ...string[]]
): Command {
  return addExamples(parent.command(name).description(description), examples);
}

/** Parses a flag's value if it was given. */
export function optional<Value>(
  text: string | undefined,
  parse: (text: string) => Value,
): Value | undefined {
  return text === undefined ? undefined : parse(text);
}

/** Gathers the values of a flag that may be given several times. */
export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

/** Splits the values of a repeated flag at their commas, into one list. */
export function listOf(values: string[] | undefined): string[] | undefined {
  return values?.flatMap((text) => text.split(",").map((name) => name.trim())).filter(Boolean);
}
