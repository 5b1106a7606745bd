import { CommanderError } from "commander";
import { ForgetbondError, kindOf } from "../src/base/errors";
import { withoutKeys } from "../src/base/text";
import type * as Database from "../src/infrastructure/database/database";
import { createOutput } from "./output";

const FAILED = 1;
const WRONG_USAGE = 2;

/** Says in words why a command failed, and returns its exit code. */
export function reportFailure(error: unknown): number {
  const { code, message } = explain(error);
  // The flags may not have been parsed, so the arguments themselves are searched.
  const output = createOutput(process.argv.includes("--json"));
  output.result({ error: { code, message } }, []);
  output.note(`Error: ${message}`);
  return code === "INVALID_INPUT" ? WRONG_USAGE : FAILED;
}

function explain(error: unknown): { code: string; message: string } {
  if (error instanceof ForgetbondError) return error;
  if (error instanceof CommanderError) {
    // A mistyped flag can carry a key, or a URL with one in it.
    const line = error.message.replace(/^error: |\.$|(?<='-[^'=]*)=.*(?=')|(?<=:\/\/)[^\s']+/g, "");
    const cause = withoutKeys(line.replaceAll("\n", " "));
    const sentence = error.code === "commander.help" ? "a command is missing" : cause;
    return { code: "INVALID_INPUT", message: `Wrong usage: ${sentence}; see --help.` };
  }
  const explained = explainDatabaseError(error);
  if (explained instanceof ForgetbondError) return explained;
  // Messages from libraries can hold keys and RPC URLs, so only the kind of error is shown.
  const kind = kindOf(error);
  const frame = /\n\s+at (.*)/.exec(error instanceof Error ? (error.stack ?? "") : "")?.[1];
  const place = process.env.FORGETBOND_DEBUG && frame ? ` at ${frame}` : "";
  return {
    code: "UNEXPECTED",
    message: `Something unexpected failed (${kind}${place}); please report it, with what FORGETBOND_DEBUG=1 adds.`,
  };
}

function explainDatabaseError(error: unknown): unknown {
  try {
    // Wrong usage must not load a database, and `import()` would let other code run meanwhile.
    // eslint-disable-next-line @typescript-eslint/no-require-imports
    const database = require("../src/infrastructure/database/database") as typeof Database;
    return database.explainDatabaseError(error);
  } catch {
    // The failure to be reported may be that the database's modules cannot be loaded.
    return error;
  }
}
