/** The files of a home that a backup carries: keystores, settings and the daemons' secrets. */
import { hash } from "node:crypto";
import { existsSync, lstatSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { applyEdits, modify } from "jsonc-parser";
import { hasCode } from "../../base/errors";
import { ensureFolder, readText, writeSecret } from "../../infrastructure/files/files";
import { parseJson } from "../../infrastructure/files/json";
import { keyNames } from "../../infrastructure/keys/keystores";
import { type EntryOf, PREFERENCES } from "./entries";

export interface RestoredFile {
  name: string;
  outcome: "added" | "same" | "kept";
  /** Where the backup's own version is, in the home, if that is not what `name` now holds. */
  copy?: string;
}

const CONFIG = "config.json";
export const CONFLICTS_FOLDER = join("restored", "items");

export function filesOf(home: string): EntryOf<"file">[] {
  const keys = keyNames(home).map((name) => `keys/${name}.json`);
  const files = [CONFIG, "webhook-secret", "api-token", ...keys]
    .filter((name) => existsSync(join(home, name)))
    .map((name) => ({ type: "file" as const, name, text: readText(join(home, name)) }));
  // Preferences that are too large, or not text, must not keep the salts from being saved.
  const text = unlessBad(() => readText(join(home, PREFERENCES)));
  if (text === undefined || text.includes("\0")) return files;
  return [...files, { type: "file", name: PREFERENCES, text }];
}

/** What lies in `keys/` under a name that no key can have. */
export function strayKeysOf(home: string): string[] {
  const folder = join(home, "keys");
  const known = new Set(keyNames(home).map((name) => `${name}.json`));
  const names = existsSync(folder) ? readdirSync(folder) : [];
  return names.filter((name) => !known.has(name) && !name.startsWith(".")).sort();
}

/** Never replaces a file. `databaseUrl` is the setting under which the rows are being restored. */
export function restoreFile(
  home: string,
  { name, text }: EntryOf<"file">,
  databaseUrl: string | undefined,
): RestoredFile {
  const usable = name === CONFIG ? configFor(text, databaseUrl) : text;
  const outcome = usable === undefined ? "kept" : writeIfAbsent(join(home, name), usable);
  if (outcome !== "kept" && usable === text) return { name, outcome };

  const copy = `restored/${nameFor(text)}/${name}`;
  writeIfAbsent(join(home, copy), text);
  return { name, outcome, copy };
}

/** Keeps a receipt or a signed request in `CONFLICTS_FOLDER`. */
export function setAside(home: string, text: string): void {
  writeIfAbsent(join(home, CONFLICTS_FOLDER, `${nameFor(text)}.json`), text);
}

/** A copy is named by its content, so that restoring again adds nothing. */
function nameFor(text: string): string {
  return hash("sha256", text, "hex").slice(0, 12);
}

function writeIfAbsent(path: string, text: string): RestoredFile["outcome"] {
  ensureFolder(dirname(path));
  if (!lstatSync(path, { throwIfNoEntry: false })) {
    writeSecret(path, text, { replace: false });
    return "added";
  }
  return unlessBad(() => readText(path).trim()) === text.trim() ? "same" : "kept";
}

/** A config that named another database would hide all that has just been restored. */
function configFor(text: string, databaseUrl: string | undefined): string | undefined {
  const config = unlessBad(() => parseJson(text, CONFIG));
  if (typeof config !== "object" || config === null || Array.isArray(config)) return undefined;
  if (!("databaseUrl" in config) || config.databaseUrl === databaseUrl) return text;

  // An edit keeps the user's comments, but some layouts do not survive one.
  const rest = JSON.stringify({ ...config, databaseUrl: undefined });
  const edited = applyEdits(text, modify(text, ["databaseUrl"], undefined, {}));
  return JSON.stringify(unlessBad(() => parseJson(edited, CONFIG))) === rest ? edited : `${rest}\n`;
}

function unlessBad<Value>(read: () => Value): Value | undefined {
  try {
    return read();
  } catch (error) {
    if (hasCode(error, "BAD_FILE")) return undefined;
    throw error;
  }
}
