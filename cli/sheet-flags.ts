import { type Command, Option } from "commander";

const OPTIONS: [flags: string, help: string][] = [
  ["--encoding <name>", "the file's code page, like windows-1252 (default: UTF-8 or UTF-16)"],
  ["--decimal <mark>", "the decimal mark in amounts like 1,000: point or comma"],
  ["--date-order <order>", "the order in dates like 03/04/2031: dmy, mdy or ymd"],
  [
    "--date-system <year>",
    "the base year of dates that a spreadsheet saved as numbers: 1900 or 1904",
  ],
  ["--time-zone <zone>", "the zone of dates that name none, like Europe/Berlin (default: UTC)"],
];

export const SHEET_FLAGS = OPTIONS.map(([flags]) => new Option(flags).name());

/** Adds the flags that say how to read an ambiguous file. */
export function addSheetFlags(command: Command): Command {
  command.optionsGroup("How to read the file:");
  for (const [flags, help] of OPTIONS) command.option(flags, help);
  return command;
}
