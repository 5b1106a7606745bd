/** Why something failed. Programs may rely on the code; the message is for people. */
export type ErrorCode =
  /** An argument or a setting is missing or malformed. */
  | "INVALID_INPUT"
  /** A file cannot be read or written, or is not what it should be. */
  | "BAD_FILE"
  /** A file, a database or a contract comes from a later release. */
  | "NEWER_VERSION"
  | "DATABASE"
  | "NO_KEY"
  | "WRONG_PASSWORD"
  | "UNKNOWN_ID"
  /** The rules of the protocol, or a check before money is committed, forbid it. */
  | "REFUSED"
  /** No consent stands for that data and purpose. */
  | "NO_CONSENT"
  /** The URL does not deliver the content that it should, or a record has expired. */
  | "CONTENT_UNAVAILABLE"
  /** It is not clear which text of a page is meant. */
  | "QUOTE_NEEDED"
  | "NOT_APPROVED"
  | "INSUFFICIENT_FUNDS"
  | "NODE_UNREACHABLE"
  | "NODE_ERROR"
  /** A provider's API, an oracle, a key holder, a host or a webhook fails, or cannot be reached. */
  | "SERVER_ERROR"
  | "WRONG_CHAIN"
  | "NO_CONTRACT"
  | "TRANSACTION_FAILED"
  /** The wait is over, but what was waited for may still happen. */
  | "TIMEOUT";

/** An expected failure. Its message says what happened and what to do next. */
export class ForgetbondError extends Error {
  override readonly name = "ForgetbondError";

  constructor(
    readonly code: ErrorCode,
    message: string,
  ) {
    super(message);
  }
}

export function invalidInput(message: string): ForgetbondError {
  return new ForgetbondError("INVALID_INPUT", message);
}

export function refused(message: string): ForgetbondError {
  return new ForgetbondError("REFUSED", message);
}

export function hasCode(error: unknown, code: ErrorCode): error is ForgetbondError {
  return error instanceof ForgetbondError && error.code === code;
}

/** The `code` of an error from Node.js or a library, such as `ENOENT`. */
export function systemCode(error: unknown): string | undefined {
  const code: unknown = error instanceof Error && "code" in error ? error.code : undefined;
  return typeof code === "string" ? code : undefined;
}

/** An error's code or name. Unlike its message, that holds no key and no URL. */
export function kindOf(error: unknown, otherwise = "unknown"): string {
  return systemCode(error) ?? (error instanceof Error ? error.name : otherwise);
}
