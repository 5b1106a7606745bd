/** What YAML, XML and JSON are all read into: text, lists and maps that know their line. */
import { ForgetbondError } from "../../../base/errors";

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

/** A mistake on a line, in a file that the catcher knows. */
export class Mistake extends Error {
  constructor(
    readonly line: number,
    message: string,
  ) {
    super(message);
  }
}

/** Puts a line on the error of something that knows none. */
export function onLine<Value>(line: number, work: () => Value): Value {
  try {
    return work();
  } catch (error) {
    const isOfValue = error instanceof ForgetbondError && error.code === "INVALID_INPUT";
    throw isOfValue ? new Mistake(line, error.message) : error;
  }
}

/** Puts a file's name on the mistakes that are found in it. */
export function inFile<Value>(name: string, work: () => Value): Value {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof Mistake)) throw error;
    const place = error.line > 0 ? `${name}, line ${error.line}` : name;
    throw new ForgetbondError("BAD_FILE", `${place}: ${error.message}`);
  }
}

export function tooDeep(line: number): Mistake {
  return new Mistake(line, `It is nested deeper than the limit of ${MAX_DEPTH} levels.`);
}

/** Returns a function to call for each value of one file. */
export function createLimit(): (line: number, depth: number) => void {
  let values = 0;
  return (line, depth) => {
    if (depth > MAX_DEPTH) throw tooDeep(line);
    if (++values > MAX_VALUES) {
      throw new Mistake(line, "It has more than the limit of a million values.");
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
