/** Generates docs/reference/commands.md from the commands themselves. */
import { type Command, Help, type Option } from "commander";
import { examplesOf, groupCommands, groupOptions } from "../../cli/help";
import { createProgram } from "../../cli/program";

const INTRODUCTION = `<!-- \`npm run docs\` generates this page from cli/commands/. Do not edit it by hand. -->

# Commands

This page lists every command and flag, by role. \`forgetbond <command> --help\` shows the same for one command.
[Command line](cli.md) explains settings, how to write values, and the output.`;

const help = new Help();

/** The whole page, as Markdown that Prettier has yet to format. */
export function commandReference(): string {
  const program = createProgram();
  const roles = groupCommands(program.commands);
  const blocks = [
    INTRODUCTION,
    ...roles.flatMap(({ heading, entries }) => [
      `## ${withoutColon(heading)}`,
      commandTable("Command", entries),
      ...entries.flatMap(commandSection),
    ]),
    "## Global flags",
    "Every command takes these flags, and `--help`. [Settings](cli.md#settings) gives their defaults.",
    ...flagTables(program),
  ];
  return `${blocks.join("\n\n")}\n`;
}

/** The blocks for a command, followed by those for its subcommands. */
function commandSection(command: Command): string[] {
  const level = command.parent?.parent ? "####" : "###";
  return [
    `${level} ${code(fullName(command))}`,
    sentence(command.description()),
    codeBlock("text", [usage(command)]),
    ...command.aliases().map((alias) => `Alias: ${code(alias)}.`),
    ...argumentTables(command),
    ...flagTables(command),
    ...groupCommands(command.commands).map(({ heading, entries }) =>
      commandTable(withoutColon(heading), entries),
    ),
    "Example:",
    codeBlock("sh", examplesOf(command)),
    ...command.commands.flatMap(commandSection),
  ];
}

function commandTable(heading: string, commands: Command[]): string {
  const rows = commands.map((command) => {
    const name = fullName(command);
    const link = `[${code(name)}](#${name.replaceAll(" ", "-")})`;
    return [link, sentence(help.subcommandDescription(command))];
  });
  return table([heading, "What it does"], rows);
}

function argumentTables(command: Command): string[] {
  const rows = command.registeredArguments.map((argument) => [
    code(argument.name()),
    sentence(help.argumentDescription(argument)),
  ]);
  return rows.length > 0 ? [table(["Argument", "Meaning"], rows)] : [];
}

function flagTables(command: Command): string[] {
  return groupOptions(command.options).flatMap(({ heading, entries }) => {
    const flags = table(["Flag", "Meaning"], entries.map(flagRow));
    return heading === "Options:" ? [flags] : [heading, flags];
  });
}

function flagRow(option: Option): string[] {
  const meaning = sentence(help.optionDescription(option));
  return [code(option.flags), option.mandatory ? `Required. ${meaning}` : meaning];
}

/** The words after `forgetbond`, as in "provider serve". */
function fullName(command: Command): string {
  const { parent } = command;
  return parent?.parent ? `${fullName(parent)} ${command.name()}` : command.name();
}

function usage(command: Command): string {
  return `forgetbond ${fullName(command)} ${command.usage()}`;
}

/** Turns a help text into a sentence, with its flags and variables set as code. */
function sentence(text: string): string {
  const marked = text.replace(/`[^`]*`|--[a-z][a-z-]*|FORGETBOND_\w+/g, (match) =>
    match.startsWith("`") ? match : code(match),
  );
  return `${marked.charAt(0).toUpperCase()}${marked.slice(1)}.`;
}

function withoutColon(heading: string): string {
  return heading.replace(/:$/, "");
}

function code(text: string): string {
  return `\`${text}\``;
}

function codeBlock(language: string, lines: string[]): string {
  return ["```" + language, ...lines, "```"].join("\n");
}

function table(headings: string[], rows: string[][]): string {
  const line = (cells: string[]): string =>
    `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`;
  return [headings, headings.map(() => "---"), ...rows].map(line).join("\n");
}
