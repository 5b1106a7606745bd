import { mkdirSync, readFileSync, readdirSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { TERMINAL_ADVICE } from "../../../../cli/advice";
import { writeBackup } from "../../../../src/tools/backup/backup";
import { restoreBackup } from "../../../../src/tools/backup/restore";

export const PASSWORD = "a caf\u00e9 with a long name";
/** The real cost of a password is a second or two. */
export const COST = 4;

export function backUp(defer, place, more = {}) {
  const out = join(defer.folder(), "backup.age");
  return writeBackup({
    ...place,
    out,
    askPassword: async () => PASSWORD,
    cost: COST,
    advice: TERMINAL_ADVICE,
    ...more,
  });
}

export const restore = (file, place, more = {}) =>
  restoreBackup({
    ...place,
    file,
    askPassword: async () => PASSWORD,
    advice: TERMINAL_ADVICE,
    ...more,
  });

export function writeFiles(home, files) {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(home, name)), { recursive: true });
    writeFileSync(join(home, name), text);
  }
}

/** Every file but the database's. */
export function filesIn(home) {
  const names = readdirSync(home, { recursive: true }).filter(
    (name) => statSync(join(home, name)).isFile() && !name.startsWith("forgetbond.db"),
  );
  return Object.fromEntries(names.map((name) => [name, readFileSync(join(home, name), "utf8")]));
}
