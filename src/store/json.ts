import { type Node, type ParseError, parse, parseTree, printParseErrorCode } from "jsonc-parser";
import { ForgetbondError } from "../protocol/errors";
import { quote } from "../protocol/text";
import { readText } from "./files";

/** A JSON number with more digits than a float is sure to keep, as it was written. */
export class Numeral {
  constructor(readonly text: string) {}
}

export interface JsonOptions {
  /** Gives a `Numeral` for each number that could lose digits. */
  exact?: boolean;
}

/** Beyond this many digits, a float may round a number. */
export const EXACT_DIGITS = 15;
const LONG_NUMBER = /[:[,]\s*-?[\d.]{16}/;

/** Whether strict JSON text may hold a number that only `exact` keeps whole. */
export function mayLoseDigits(text: string): boolean {
  return LONG_NUMBER.test(text);
}

export function readJson(path: string): unknown {
  return parseJson(readText(path), quote(path));
}

/** Takes JSON as people keep it: with comments, trailing commas, or the code fence of a chat. */
export function parseJson(source: string, name: string, { exact }: JsonOptions = {}): unknown {
  const text = source.replace(/^```[a-z]*[ \t]*$/gim, "");
  const invalid = (cause: string): ForgetbondError =>
    new ForgetbondError("BAD_FILE", `${name} ${cause}.`);
  if (text.trim() === "") throw invalid("is empty");

  const errors: ParseError[] = [];
  let value: unknown;
  try {
    const options = { allowTrailingComma: true };
    value = exact
      ? exactValue(parseTree(text, errors, options), text)
      : parse(text, errors, options);
  } catch {
    throw invalid("is nested too deeply");
  }
  if (!errors[0]) return value;
  // The text itself is not shown, since it may hold a secret.
  const line = text.slice(0, errors[0].offset).split("\n").length;
  const cause = printParseErrorCode(errors[0].error)
    .replace(/(?<=.)[A-Z]/g, " $&")
    .toLowerCase();
  throw invalid(`is not valid JSON (line ${line}: ${cause})`);
}

function exactValue(node: Node | undefined, text: string): unknown {
  const { type, children = [], offset = 0, length = 0 } = node ?? {};
  if (type === "array") return children.map((child) => exactValue(child, text));
  if (type === "object") {
    return Object.fromEntries(
      children.map(({ children: [key, value] = [] }) => [
        String(key?.value),
        exactValue(value, text),
      ]),
    );
  }
  const written = type === "number" ? text.slice(offset, offset + length) : "";
  const digits = written.replace(/e.*|\D/gi, "");
  const isLong = digits.search(/[1-9]0*$/) - digits.search(/[1-9]/) >= EXACT_DIGITS;
  return isLong ? new Numeral(written) : node?.value;
}
