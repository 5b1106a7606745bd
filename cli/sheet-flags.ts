import { type Command, Option } from "commander";

const OPTIONS: [flags: string, help: string][] = [
  ["--encoding <name>", "the file's code page, like windows-1252 (default: UTF-8 or UTF-16)"],
  ["--decimal <mark>", "point or comma: the decimal mark of amounts like 1,000"],
  ["--date-order <order>", "dmy, mdy or ymd: the order of dates like 03/04/2031"],
  ["--date-system <year>", "1900 or 1904: for dates that a spreadsheet saved as a number of days"],
  ["--time-zone <zone>", "of the file's dates that name none, like Europe/Berlin (default: UTC)"],
];

export const SHEET_FLAGS = OPTIONS.map(([flags]) => new Option(flags).name());

/** The flags that settle a file with more than one reading. */
export function addSheetFlags(command: Command): Command {
  for (const [flags, help] of OPTIONS) command.option(flags, help);
  return command;
}
