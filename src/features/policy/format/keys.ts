/** The keys of a map in a file that people write. */
import { ForgetbondError } from "../../../base/errors";
import { fold, spellingHint, nearest } from "../../../base/spelling";
import { quote } from "../../../base/text";
import { LATER_VERSION } from "../../../protocol/schema";
import { LineError, type Tree } from "./tree";
import { textOf } from "./values";

/** Each key under all its spellings. */
export type Keys = Map<string, string>;
export type Given = Map<string, Tree>;

/** `subject` starts a message, as in "A rule". */
export function givenIn({ line, value }: Tree, keys: Keys, subject: string): Given {
  if (typeof value === "string" || Array.isArray(value)) {
    const [example = ""] = keys.values();
    throw new LineError(line, `${subject} must be keys with values, like \`${example}: …\`.`);
  }
  const given: Given = new Map();
  for (const entry of value.entries) {
    const key = keys.get(entry.key) ?? keys.get(fold(entry.key));
    if (key === undefined) {
      const near = nearest(entry.key, keys) ?? entry.key;
      const advice = spellingHint(near, [...new Set(keys.values())]);
      throw new LineError(entry.line, `${subject} has no key ${quote(entry.key)}; ${advice}`);
    }
    if (given.has(key)) throw new LineError(entry.line, `The key ${quote(key)} is given twice.`);
    given.set(key, entry.tree);
  }
  return given;
}

/** The same for a whole file, which `name` stands for. Keys that start with `x-` are for anchors. */
export function headingIn(
  tree: Tree,
  keys: Keys,
  { subject, name, version }: { subject: string; name: string; version: number },
): Given {
  const { line, value } = tree;
  if (value === "") throw new LineError(0, "It is empty.");
  if (typeof value === "string" || Array.isArray(value)) return givenIn(tree, keys, subject);
  // It comes first, since what a later version adds would look like a mistake.
  const stated = value.entries.find(({ key }) => fold(key) === "version")?.tree;
  if (stated) checkVersion(stated, name, version);
  const entries = value.entries.filter(({ key }) => !key.startsWith("x-"));
  return givenIn({ line, value: { entries } }, keys, subject);
}

function checkVersion(tree: Tree, name: string, known: number): void {
  const version = Number(textOf(tree));
  if (version === known) return;
  if (Number.isInteger(version) && version > known) {
    throw new ForgetbondError("NEWER_VERSION", `${name} ${LATER_VERSION}.`, {
      reason: "policy-or-ladders-from-later-release",
      details: { version, known },
    });
  }
  throw new LineError(tree.line, `The version must be ${known}.`);
}
