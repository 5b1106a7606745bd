/** Reads a bundle and its summary, however an editor or a mail program has saved them since. */
import { visit } from "jsonc-parser";
import { z } from "zod";
import { ForgetbondError, badFile } from "../../base/errors";
import { quote } from "../../base/text";
import { readText } from "../../infrastructure/files/files";
import { parseJson } from "../../infrastructure/files/json";
import { formatOf } from "../../protocol/request";
import { parseWith, versionSchema } from "../../protocol/schema";
import { BUNDLE_FORMAT, BUNDLE_VERSIONS } from "./bundle";
import { LATEST_EDITION } from "./summary/editions";

export const MAX_BUNDLE_BYTES = 64 * 1024 * 1024;
const MAX_DEPTH = 16;
const MAX_VALUES = 2_000_000;

export function summaryPathOf(bundle: string): string {
  return `${bundle.replace(/\.json$/i, "")}.html`;
}

/** `-` is standard input. */
export function readBundle(path: string): Record<string, unknown> {
  const text = readEvidenceText(path);
  const name = quote(path);
  if (/^\s*<!doctype html/i.test(text)) {
    throw badFile("summary-given-as-bundle", `${name} is a web page.`);
  }
  checkStructure(text, name);
  return asBundle(parseJson(text, name), name);
}

/** Refuses what is no bundle at all, or one that only a later release can judge. */
function asBundle(data: unknown, name: string): Record<string, unknown> {
  if (formatOf(data) !== BUNDLE_FORMAT) {
    throw badFile(
      "not-an-evidence-bundle",
      `${name} does not have the format of an evidence bundle.`,
    );
  }
  parseWith(z.object({ version: versionSchema(...BUNDLE_VERSIONS) }), name, data);
  const later = z.object({ summary: z.object({ edition: z.int().gt(LATEST_EDITION) }) });
  if (later.safeParse(data).success) {
    throw new ForgetbondError(
      "NEWER_VERSION",
      `${name} has a summary whose edition comes from a later release of forgetbond; upgrade to check it.`,
      { reason: "summary-edition-too-new", details: { latestEdition: LATEST_EDITION } },
    );
  }
  return data as Record<string, unknown>;
}

export function readEvidenceText(path: string): string {
  return readText(path, MAX_BUNDLE_BYTES);
}

/** Before the text is parsed, refuses it if it is too large or can be read in two ways. */
function checkStructure(text: string, name: string): void {
  /** For each object or list that is open, the keys that it may not have again. */
  const open: Set<string>[] = [];
  let values = 0;
  function count(): void {
    values++;
    if (values <= MAX_VALUES) return;
    throw badFile(
      "bundle-has-too-many-values",
      `${name} has more than the limit of 2 million values.`,
      { limit: MAX_VALUES },
    );
  }
  function begin(): void {
    count();
    open.push(new Set(["__proto__"]));
    if (open.length <= MAX_DEPTH) return;
    throw badFile(
      "bundle-nested-too-deep",
      `${name} is nested deeper than the limit of ${MAX_DEPTH} levels.`,
      { limit: MAX_DEPTH },
    );
  }
  function end(): void {
    open.pop();
  }
  function tampered(how: string): ForgetbondError {
    return badFile("bundle-tampered", `${name} was tampered with: ${how}.`);
  }

  visit(text, {
    onObjectBegin: begin,
    onArrayBegin: begin,
    onObjectEnd: end,
    onArrayEnd: end,
    // The parser keeps every error.
    onLiteralValue: count,
    onError: count,
    // A person would take it for a part of what was verified.
    onComment(_offset, _length, line) {
      throw tampered(`line ${line + 1} has a comment`);
    },
    onObjectProperty(key, _offset, _length, line) {
      // A person would read the first of two fields with one name, and a program the second.
      if (open.at(-1)?.has(key)) {
        throw tampered(`the field ${quote(key)} on line ${line + 1} hides another`);
      }
      open.at(-1)?.add(key);
    },
  });
}
