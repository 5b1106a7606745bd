import { type ParseError, parse, printParseErrorCode } from "jsonc-parser";
import { ForgetbondError } from "../protocol/errors";
import { quote } from "../protocol/text";
import { readText } from "./files";

export function readJson(path: string): unknown {
  return parseJson(readText(path), quote(path));
}

/** Takes JSON as people keep it: with comments, trailing commas, or the code fence of a chat. */
export function parseJson(source: string, name: string): unknown {
  const text = source.replace(/^```[a-z]*[ \t]*$/gim, "");
  const invalid = (cause: string): ForgetbondError =>
    new ForgetbondError("BAD_FILE", `${name} ${cause}.`);
  if (text.trim() === "") throw invalid("is empty");

  const errors: ParseError[] = [];
  let value: unknown;
  try {
    value = parse(text, errors, { allowTrailingComma: true });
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
