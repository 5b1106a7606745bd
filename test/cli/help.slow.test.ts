import type { Command } from "commander";
import { expect } from "chai";
import { createProgram } from "../../cli/program";
import { BINARY } from "../support/processes";
import { trace } from "../support/trace";

/** The words that name each command, from the program itself down. */
function paths(command: Command, path: string[] = []): string[][] {
  return [path, ...command.commands.flatMap((child) => paths(child, [...path, child.name()]))];
}

/** Parses a line as a shell and commander would, and names the command that would run. */
async function commandOf(line: string): Promise<string[]> {
  const words = line.replace(/ [>|] .*/, "").match(/"[^"]*"|'[^']*'|\S+/g) ?? [];
  const program = createProgram().hook("preAction", (_program, command) => {
    const path: string[] = [];
    for (let it = command; it.parent; it = it.parent) path.unshift(it.name());
    throw path;
  });
  const args = words.map((word) => word.replace(/^(["'])(.*)\1$/, "$2"));
  const outcome = await program.parseAsync(args, { from: "user" }).catch((thrown) => thrown);
  expect(outcome, `${line}: ${outcome}`).to.be.an("array");
  return outcome;
}

describe("the help", () => {
  for (const path of paths(createProgram())) {
    it(`of \`${["forgetbond", ...path].join(" ")}\` loads commander alone, and has an example that parses`, async () => {
      const { code, stdout, packages } = await trace([BINARY, ...path, "--help"]);
      expect([code, packages]).to.eql([0, ["commander"]]);
      const examples = [...stdout.split(/^Examples?:$/m)[1].matchAll(/^ {2}forgetbond (.*)/gm)];
      expect(examples).not.to.eql([]);
      for (const [, line] of examples) {
        expect((await commandOf(line)).slice(0, path.length), line).to.eql(path);
      }
    });
  }
});
