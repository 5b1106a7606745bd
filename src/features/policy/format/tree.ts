/** What YAML, XML and JSON are all read into: text, lists and maps that know their line. */
import { type ForgetbondError, badFile, hasCode, inContext } from "../../../base/errors";

export interface Tree {
  /** 0 in JSON from a program. */
  line: number;
  value: string | Tree[] | Entries;
}

/** A map, in which a key may come twice. */
export interface Entries {
  entries: { key: string; line: number; tree: Tree }[];
}

export const MAX_DEPTH = 16;
const MAX_VALUES = 1_000_000;

/** An error on a line. `inFile` catches it and adds the file's name. */
export class LineError extends Error {
  constructor(
    readonly line: number,
    /** A sentence, or the error that one value raised. */
    readonly problem: string | ForgetbondError,
  ) {
    super(typeof problem === "string" ? problem : problem.message);
  }
}

/** Adds a line number to the error of a value's parser. */
export function onLine<Value>(line: number, work: () => Value): Value {
  try {
    return work();
  } catch (error) {
    throw hasCode(error, "INVALID_INPUT") ? new LineError(line, error) : error;
  }
}

/** Adds a file's name to the errors that are found in it. */
export function inFile<Value>(name: string, work: () => Value): Value {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof LineError)) throw error;
    const { line, problem } = error;
    const before = line > 0 ? `${name}, line ${line}: ` : `${name}: `;
    if (typeof problem !== "string") throw inContext(problem, { code: "BAD_FILE", before });
    throw badFile("invalid-policy-or-ladders", before + problem, line > 0 ? { line } : undefined);
  }
}

export function tooDeep(line: number): LineError {
  return new LineError(line, `It is nested deeper than the limit of ${MAX_DEPTH} levels.`);
}

/** Returns a function to call for each value of one file. */
export function createLimit(): (line: number, depth: number) => void {
  let values = 0;
  return (line, depth) => {
    if (depth > MAX_DEPTH) throw tooDeep(line);
    values++;
    if (values > MAX_VALUES) {
      throw new LineError(line, "It has more than the limit of a million values.");
    }
  };
}

export function treeOfJson(data: unknown, count = createLimit(), depth = 0): Tree {
  count(0, depth);
  const inner = (value: unknown): Tree => treeOfJson(value, count, depth + 1);
  if (Array.isArray(data)) return { line: 0, value: data.map(inner) };
  if (typeof data === "object" && data !== null) {
    const entries = Object.entries(data).map(([key, it]) => ({ key, line: 0, tree: inner(it) }));
    return { line: 0, value: { entries } };
  }
  return { line: 0, value: typeof data === "string" ? data : JSON.stringify(data) };
}
