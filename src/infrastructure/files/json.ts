import { isDeepStrictEqual } from "node:util";
import { type Node, type ParseError, parse, parseTree, printParseErrorCode } from "jsonc-parser";
import { ForgetbondError, badFile } from "../../base/errors";
import { quote, withoutFence } from "../../base/text";
import { readText } from "./files";

/** A JSON number with more digits than a float is sure to keep, as it was written. */
export class Numeral {
  constructor(readonly text: string) {}
}

/** Stands for a key that one object gives twice, with values that differ. */
export const CLASH = Symbol("clash");

export interface JsonOptions {
  /** Gives a `Numeral` for each number that could lose digits, and `CLASH` for a repeated key. */
  exact?: boolean;
}

/** Beyond this many digits, a float may round a number. */
export const EXACT_DIGITS = 15;
const LONG_NUMBER = /[:[,]\s*-?[\d.]{16}/;
const KEY_END = /"\s*:/g;

/** Whether `exact` would read the text as `JSON.parse` did. In doubt, it says no. */
export function isExact(text: string, parsed: unknown): boolean {
  return !LONG_NUMBER.test(text) && (text.match(KEY_END)?.length ?? 0) === countKeys(parsed);
}

function countKeys(value: unknown): number {
  if (typeof value !== "object" || value === null) return 0;
  const values: unknown[] = Object.values(value);
  const own = Array.isArray(value) ? 0 : values.length;
  return values.reduce<number>((sum, inner) => sum + countKeys(inner), own);
}

export function readJson(path: string, limit?: number): unknown {
  return parseJson(readText(path, limit), quote(path));
}

/** Takes JSON as people keep it: with comments, trailing commas, or a Markdown code fence. */
export function parseJson(source: string, name: string, { exact }: JsonOptions = {}): unknown {
  const text = withoutFence(source);
  if (text.trim() === "") throw badFile("empty-json", `${name} is empty.`);

  const errors: ParseError[] = [];
  let value: unknown;
  try {
    const options = { allowTrailingComma: true };
    value = exact
      ? exactValue(parseTree(text, errors, options), text)
      : parse(text, errors, options);
  } catch (error) {
    throw new ForgetbondError("BAD_FILE", `${name} is nested too deeply.`, {
      reason: "json-too-deep",
      cause: error,
    });
  }
  if (!errors[0]) return value;
  // The text itself is not shown, since it may hold a secret.
  const line = text.slice(0, errors[0].offset).split("\n").length;
  const problem = printParseErrorCode(errors[0].error)
    .replace(/(?<=.)[A-Z]/g, " $&")
    .toLowerCase();
  throw badFile("invalid-json", `${name} is not valid JSON (line ${line}: ${problem}).`, { line });
}

function exactValue(node: Node | undefined, text: string): unknown {
  const { type, children = [], offset = 0, length = 0 } = node ?? {};
  if (type === "array") return children.map((child) => exactValue(child, text));
  if (type === "object") {
    const entries = new Map<string, unknown>();
    for (const { children: [key, child] = [] } of children) {
      const name = String(key?.value);
      const value = exactValue(child, text);
      const isClash = entries.has(name) && !isDeepStrictEqual(entries.get(name), value);
      entries.set(name, isClash ? CLASH : value);
    }
    return Object.fromEntries(entries);
  }
  const written = type === "number" ? text.slice(offset, offset + length) : "";
  const digits = written.replace(/e.*|\D/gi, "");
  const isLong = digits.search(/[1-9]0*$/) - digits.search(/[1-9]/) >= EXACT_DIGITS;
  return isLong ? new Numeral(written) : node?.value;
}
