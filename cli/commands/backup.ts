import type { Command } from "commander";
import { define, lazyActions } from "../define";

const action = lazyActions(() => import("../actions/backup.js"));

export function addBackupCommands(program: Command): void {
  define(
    program,
    "backup",
    "write every salt, receipt and key to one encrypted file",
    "backup --out /media/stick/forgetbond.age",
  )
    .option("--out <file>", "a new file (default: one named after the time, in this folder)")
    .action(action("backUp"));

  define(
    program,
    "restore <file>",
    "add what a backup holds to this home, and replace nothing",
    "restore /media/stick/forgetbond.age",
  )
    .option("--dry-run", "only check the password and the whole file")
    .action(action("restore"));
}
