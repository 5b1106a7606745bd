import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { type Command, Help } from "commander";
import { examplesOf } from "../../cli/help";
import { createProgram } from "../../cli/program";
import { commandReference } from "../../scripts/docs/commands";
import { ROOT } from "../support/processes";

/** Every command below this one, with the words that name it. */
function commandsUnder(parent: Command, path: string[] = []): [string, Command][] {
  return parent.commands.flatMap((command): [string, Command][] => {
    const words = [...path, command.name()];
    return [[words.join(" "), command], ...commandsUnder(command, words)];
  });
}

/** Leaves out what differs between the help and Markdown: case, backticks and padding. */
const plain = (text: string) => text.replaceAll("`", "").replace(/ +/g, " ").toLowerCase();

describe("the command reference", () => {
  const program = createProgram();
  const help = new Help();
  const pages = {
    "as generated": commandReference(),
    "in the manual": readFileSync(join(ROOT, "docs", "reference", "commands.md"), "utf8"),
  };

  for (const [which, page] of Object.entries(pages)) {
    const sections = page.split(/^#+ /m).map(plain);
    const sectionOf = (title) => sections.find((it) => it.startsWith(`${title}\n`)) ?? "";

    function expectFlags(section: string, command: Command) {
      for (const option of command.options) {
        const required = option.mandatory ? "Required. " : "";
        const row = `| ${option.flags} | ${required}${help.optionDescription(option)}. |`;
        expect(section).to.include(plain(row));
      }
    }

    it(`has each command's arguments, flags, aliases and examples in its section, ${which}`, () => {
      for (const [name, command] of commandsUnder(program)) {
        const section = sectionOf(name);
        expect(examplesOf(command), name).not.to.eql([]);
        for (const text of [
          `forgetbond ${name} ${command.usage()}`,
          command.description(),
          ...command.aliases().map((alias) => `Alias: ${alias}`),
          ...command.registeredArguments.map((it) => `| ${it.name()} | ${it.description}. |`),
          ...examplesOf(command),
        ]) {
          expect(section, name).to.include(plain(text));
        }
        expectFlags(section, command);
      }
      expectFlags(sectionOf("global flags"), program);
    });

    it(`has no command that does not exist, ${which}`, () => {
      const titles = [...page.matchAll(/^#+ `(.*)`$/gm)].map(([, title]) => title);
      expect(titles).to.eql(commandsUnder(program).map(([name]) => name));
    });
  }
});

describe("the layout of the help", () => {
  const program = createProgram();
  const all: [string, Command][] = [["forgetbond", program], ...commandsUnder(program)];

  it("shows the everyday commands of each role first, and the flags last", () => {
    expect(program.helpInformation()).to.match(
      /For an owner of content:\n {2}register [^]*For a site:\n {2}provider [^]*For an oracle:\n {2}oracle [^]*More for an owner:[^]*Options:/,
    );
  });

  it("leaves no command outside the groups", () => {
    expect(program.helpInformation()).not.to.include("Commands:");
    for (const [name, { commands }] of all) {
      const grouped = commands.filter((command) => command.helpGroup() !== "");
      expect(grouped.length, name).to.be.oneOf([0, commands.length]);
    }
  });

  it("describes every argument, and fits 80 columns but for the examples", () => {
    for (const [name, command] of all) {
      for (const { description } of command.registeredArguments) {
        expect(description, name).not.to.equal("");
      }
      const lines = command
        .configureOutput({ getOutHelpWidth: () => 80 })
        .helpInformation()
        .split("\n");
      expect(
        lines.filter((line) => line.length > 80),
        name,
      ).to.eql([]);
    }
  });
});
