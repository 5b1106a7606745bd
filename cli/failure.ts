import { CommanderError } from "commander";
import { messageWith } from "../src/base/advice";
import { ForgetbondError, type RedactedCause, invalidInput, kindOf } from "../src/base/errors";
import { withoutKeys } from "../src/base/text";
import type * as Database from "../src/infrastructure/database/database";
import { TERMINAL_ADVICE } from "./advice";
import { hasCommitted } from "./commits";
import { createOutput } from "./output";

const FAILED = 1;
const WRONG_USAGE = 2;

/** The `error` in the output of `--json`. */
interface Failure extends Pick<ForgetbondError, "message" | "reason" | "details" | "retryable"> {
  code: string;
  cause?: RedactedCause | Pick<ForgetbondError, "code" | "reason">;
}

/** Prints why a command failed, and returns its exit code. */
export function reportFailure(error: unknown): number {
  const failure = explain(error);
  // The flags may not have been parsed, so the arguments themselves are searched.
  const output = createOutput(process.argv.includes("--json"));
  output.result({ error: failure }, []);
  output.note(`Error: ${failure.message}`);
  return failure.code === "INVALID_INPUT" ? WRONG_USAGE : FAILED;
}

function explain(error: unknown): Failure {
  if (error instanceof ForgetbondError) return failureOf(error);
  if (error instanceof CommanderError) return failureOf(usageError(error));
  const explained = explainDatabaseError(error);
  return explained instanceof ForgetbondError ? failureOf(explained) : unexpectedFailure(error);
}

function failureOf(error: ForgetbondError): Failure {
  const { code, reason, details } = error;
  const retryable = error.retryable && !hasCommitted();
  const message = messageWith(TERMINAL_ADVICE, error);
  return { code, message, reason, details, retryable, cause: causeOf(error) };
}

/** Any cause but one of our own errors was redacted when the error was made. */
function causeOf({ cause }: ForgetbondError): Failure["cause"] {
  return cause instanceof ForgetbondError ? { code: cause.code, reason: cause.reason } : cause;
}

function usageError({ code, message }: CommanderError): ForgetbondError {
  const problem = code === "commander.help" ? "a command is missing" : redact(asClause(message));
  return invalidInput("wrong-usage", `Wrong usage: ${problem}; see --help.`);
}

/** Turns commander's "error: unknown option '--x'." into a part of our own sentence. */
function asClause(message: string): string {
  return message
    .replace(/^error: /, "")
    .replace(/\.$/, "")
    .replaceAll("\n", " ");
}

/**
 * Commander quotes what was typed, and a mistyped flag can carry a key, or a URL with one in it.
 */
function redact(text: string): string {
  return withoutKeys(withoutUrls(withoutFlagValues(text)));
}

/** `'--flag=value'` becomes `'--flag'`. */
function withoutFlagValues(text: string): string {
  return text.replace(/('-[^'=]*)=.*'/, "$1'");
}

/** `https://host/path` becomes `https://`. */
function withoutUrls(text: string): string {
  return text.replace(/:\/\/[^\s']+/g, "://");
}

function unexpectedFailure(error: unknown): Failure {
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
