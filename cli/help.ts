/** The layout of `--help`. It loads nothing but commander. */
import { type Command, Help, type HelpConfiguration, type Option } from "commander";

/** One heading of the help, with what stands under it. */
export interface HelpGroup<Entry> {
  heading: string;
  entries: Entry[];
}

const examplesByCommand = new WeakMap<Command, string[]>();

export const HELP_LAYOUT: HelpConfiguration = {
  showGlobalOptions: true,
  formatHelp,
  subcommandTerm,
};

/** Ends a command's help with examples. Each is what follows `forgetbond`. */
export function addExamples(command: Command, examples: string[]): Command {
  const lines = examples.map((example) => `forgetbond ${example}`);
  examplesByCommand.set(command, lines);
  return command.addHelpText(
    "after",
    ["", "Example:", ...lines.map((line) => `  ${line}`)].join("\n"),
  );
}

export function examplesOf(command: Command): string[] {
  return examplesByCommand.get(command) ?? [];
}

/** Lists the subcommands under these headings, in this order. `help` goes under the last one. */
export function arrangeCommands(parent: Command, groups: Record<string, string[]>): void {
  for (const [heading, names] of Object.entries(groups)) {
    for (const command of parent.commands) {
      if (names.includes(command.name())) command.helpGroup(heading);
    }
    parent.commandsGroup(heading);
  }
  parent.helpCommand(true);

  // Commander lists commands in the order of this array.
  const order = Object.values(groups).flat();
  (parent.commands as Command[]).sort((a, b) => order.indexOf(a.name()) - order.indexOf(b.name()));
}

export function groupCommands(commands: readonly Command[]): HelpGroup<Command>[] {
  return groupByHeading(commands, (command) => command.helpGroup() || "Commands:");
}

export function groupOptions(options: readonly Option[]): HelpGroup<Option>[] {
  return groupByHeading(options, (option) => option.helpGroupHeading ?? "Options:");
}

function groupByHeading<Entry>(
  entries: readonly Entry[],
  headingOf: (entry: Entry) => string,
): HelpGroup<Entry>[] {
  const headings = [...new Set(entries.map(headingOf))];
  return headings.map((heading) => ({
    heading,
    entries: entries.filter((entry) => headingOf(entry) === heading),
  }));
}

/** Leaves out "[options]", which would take room from every description. */
function subcommandTerm(command: Command): string {
  return new Help().subcommandTerm(command).replace(" [options]", "");
}

/** Unlike commander's own layout, this shows the commands before the flags. */
function formatHelp(command: Command, help: Help): string {
  return [
    `Usage: ${help.commandUsage(command)}`,
    "",
    help.boxWrap(help.commandDescription(command), help.helpWidth ?? 80),
    "",
    ...commandSections(command, help),
    ...argumentSection(command, help),
    ...optionSections(command, help),
  ].join("\n");
}

function commandSections(command: Command, help: Help): string[] {
  const width = help.longestSubcommandTermLength(command, help);
  return groupCommands(help.visibleCommands(command)).flatMap(({ heading, entries }) => {
    const items = entries.map((entry) =>
      help.formatItem(help.subcommandTerm(entry), width, help.subcommandDescription(entry), help),
    );
    return help.formatItemList(heading, items, help);
  });
}

function argumentSection(command: Command, help: Help): string[] {
  const width = help.longestArgumentTermLength(command, help);
  const items = help
    .visibleArguments(command)
    .map((entry) =>
      help.formatItem(help.argumentTerm(entry), width, help.argumentDescription(entry), help),
    );
  return help.formatItemList("Arguments:", items, help);
}

function optionSections(command: Command, help: Help): string[] {
  const width = Math.max(
    help.longestOptionTermLength(command, help),
    help.longestGlobalOptionTermLength(command, help),
  );
  const groups = [
    ...groupOptions(help.visibleOptions(command)),
    { heading: "Global options:", entries: help.visibleGlobalOptions(command) },
  ];
  return groups.flatMap(({ heading, entries }) => {
    const items = entries.map((entry) =>
      help.formatItem(help.optionTerm(entry), width, help.optionDescription(entry), help),
    );
    return help.formatItemList(heading, items, help);
  });
}
