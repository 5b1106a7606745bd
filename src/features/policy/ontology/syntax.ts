/** Turtle's syntax, within limits, and the line on which each IRI first stands. */
import { Lexer, Parser, type Quad, type Token } from "n3";
import { ForgetbondError } from "../../../base/errors";
import { printable, withoutKeys } from "../../../base/text";
import { MAX_NAME_LENGTH } from "../../../protocol/rule";

export interface Parsed {
  quads: Quad[];
  prefixes: Map<string, string>;
  lines: Map<string, number>;
  /** An error on the line of the first of these IRIs that the file has. */
  errorAt(iris: string[], message: string): ForgetbondError;
}

const MAX_TOKENS = 1_000_000;

/** `name` stands for the file in messages. */
export function parseTurtle(text: string, name: string): Parsed {
  function onLine(
    line: number | string | undefined,
    message: string,
    cause?: unknown,
  ): ForgetbondError {
    const place = line === undefined ? name : `${name}, line ${line}`;
    const details = { line: line === undefined ? undefined : Number(line) };
    return new ForgetbondError("BAD_FILE", `${place}: ${message}`, {
      reason: "invalid-ontology",
      details,
      cause,
    });
  }
  try {
    const lines = checkTokens(new Lexer({ n3: false }).tokenize(text), onLine);
    const prefixes = new Map<string, string>();
    const quads = new Parser({ format: "text/turtle" }).parse(text, null, (prefix, { value }) => {
      prefixes.set(prefix, value);
    });
    const lineOf = (iris: string[]): number | undefined =>
      iris.flatMap((it) => lines.get(it) ?? [])[0];
    return { quads, prefixes, lines, errorAt: (iris, message) => onLine(lineOf(iris), message) };
  } catch (error) {
    if (error instanceof ForgetbondError) throw error;
    const message = error instanceof Error ? error.message : "";
    const line = / on line (\d+)\.$/.exec(message.slice(-30));
    const cause = message.slice(0, Math.min(message.length - (line?.[0].length ?? 0), 100));
    throw onLine(line?.[1], `This is not valid Turtle (${printable(withoutKeys(cause))}).`, error);
  }
}

/** It comes before the parser, which would copy a long prefix or base into every name. */
function checkTokens(
  tokens: Token[],
  onLine: (line: number | undefined, message: string) => Error,
): Map<string, number> {
  if (tokens.length > MAX_TOKENS) {
    throw onLine(undefined, "It has more than the limit of a million names and marks.");
  }
  const namespaces = new Map<string, string>();
  const lines = new Map<string, number>();
  for (const [index, { type, value = "", prefix = "", line }] of tokens.entries()) {
    const before = tokens[index - 1];
    const isBase = before?.type === "@base" || before?.type === "BASE";
    if (isBase || before?.type === "prefix") {
      if (value.length > MAX_NAME_LENGTH || (isBase && !/^[a-z][a-z0-9+.-]*:/i.test(value))) {
        throw onLine(
          line,
          `A namespace has up to ${MAX_NAME_LENGTH} characters, and a base is an absolute IRI.`,
        );
      }
      if (!isBase) namespaces.set(before.value ?? "", value);
    } else if (type === "IRI" || type === "prefixed") {
      const iri = (type === "IRI" ? "" : (namespaces.get(prefix) ?? "")) + value;
      if (!lines.has(iri)) lines.set(iri, line);
    }
  }
  return lines;
}
