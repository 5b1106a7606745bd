import { CommanderError } from "commander";
import { messageWith } from "../src/base/advice";
import { ForgetbondError, invalidInput, kindOf } from "../src/base/errors";
import { withoutKeys } from "../src/base/text";
import type * as Database from "../src/infrastructure/database/database";
import { TERMINAL_ADVICE } from "./advice";
import { createOutput } from "./output";

const FAILED = 1;
const WRONG_USAGE = 2;

/** The `error` in the output of `--json`. */
interface Failure extends Pick<ForgetbondError, "message" | "reason" | "details" | "retryable"> {
  code: string;
}

/** Says in words why a command failed, and returns its exit code. */
export function reportFailure(error: unknown): number {
  const failure = explain(error);
  // The flags may not have been parsed, so the arguments themselves are searched.
  const output = createOutput(process.argv.includes("--json"));
  output.result({ error: failure }, []);
  output.note(`Error: ${failure.message}`);
  return failure.code === "INVALID_INPUT" ? WRONG_USAGE : FAILED;
}

function failureOf(error: ForgetbondError): Failure {
  const { code, reason, details, retryable } = error;
  return { code, message: messageWith(TERMINAL_ADVICE, error), reason, details, retryable };
}

function explain(error: unknown): Failure {
  if (error instanceof ForgetbondError) return failureOf(error);
  if (error instanceof CommanderError) {
    // A mistyped flag can carry a key, or a URL with one in it.
    const line = error.message.replace(/^error: |\.$|(?<='-[^'=]*)=.*(?=')|(?<=:\/\/)[^\s']+/g, "");
    const cause = withoutKeys(line.replaceAll("\n", " "));
    const sentence = error.code === "commander.help" ? "a command is missing" : cause;
    return failureOf(invalidInput("wrong-usage", `Wrong usage: ${sentence}; see --help.`));
  }
  const explained = explainDatabaseError(error);
  if (explained instanceof ForgetbondError) return failureOf(explained);
  // Messages from libraries can hold keys and RPC URLs, so only the kind of error is shown.
  const kind = kindOf(error);
  const frame = /\n\s+at (.*)/.exec(error instanceof Error ? (error.stack ?? "") : "")?.[1];
  const place = process.env.FORGETBOND_DEBUG && frame ? ` at ${frame}` : "";
  return {
    code: "UNEXPECTED",
    message: `Something unexpected failed (${kind}${place}); please report it, with what FORGETBOND_DEBUG=1 adds.`,
    reason: "unexpected",
    details: { kind },
    retryable: false,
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
