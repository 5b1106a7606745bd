import { withoutKeys } from "./text";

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

/** The values behind a message, for programs. They hold nothing that the message may not. */
export type Details = Readonly<
  Record<string, string | number | bigint | boolean | readonly string[] | undefined>
>;

/** Names a situation, so that a terminal, a page or an API can add its own advice. */
export interface Hint {
  /** In kebab case. docs/reference/error-reasons.md lists them all, and none is ever renamed. */
  reason: string;
  details?: Details;
}

export interface ErrorOptions extends Partial<Hint> {
  /** The failure behind this one. Only its name and its code are kept. */
  cause?: unknown;
  /** By default true if a node or a server failed, and false otherwise. */
  retryable?: boolean;
}

/** What is kept of somebody else's error, whose message and stack can hold keys and URLs. */
export interface RedactedCause {
  name: string;
  code?: string;
}

const RETRYABLE_CODES: ErrorCode[] = ["NODE_UNREACHABLE", "NODE_ERROR", "SERVER_ERROR"];
/** Their details repeat what was typed, which may be a key that was pasted in the wrong place. */
const INPUT_CODES: ErrorCode[] = ["INVALID_INPUT", "BAD_FILE", "UNKNOWN_ID"];

/** An expected failure. Its message says what happened, and names no flag, field or button. */
export class ForgetbondError extends Error {
  override readonly name = "ForgetbondError";
  /** Narrower than the code, and as stable. */
  readonly reason: string;
  readonly details: Details;
  /** Whether the same call is safe to repeat, and may then succeed with nothing changed. */
  readonly retryable: boolean;
  declare readonly cause?: ForgetbondError | RedactedCause;

  constructor(
    readonly code: ErrorCode,
    message: string,
    options: ErrorOptions = {},
  ) {
    super(message, options.cause === undefined ? undefined : { cause: redact(options.cause) });
    this.reason = options.reason ?? code.toLowerCase().replaceAll("_", "-");
    const { details = {} } = options;
    this.details = INPUT_CODES.includes(code) ? withoutTypedKeys(details) : details;
    this.retryable = options.retryable ?? RETRYABLE_CODES.includes(code);
  }
}

export interface Context {
  /** Stands directly before the message, as in "Row 3: ". */
  before?: string;
  /** A sentence that follows the message, such as what has been done already. */
  after?: string;
  /** For advice on `after`. */
  hint?: Hint;
  code?: ErrorCode;
  retryable?: boolean;
}

/** An error with words around it. The parts stay apart, so that advice can go between them. */
export class ErrorInContext extends ForgetbondError {
  readonly #inner: ForgetbondError;
  readonly #context: Context;

  constructor(inner: ForgetbondError, context: Context) {
    super(context.code ?? inner.code, joinParts(context.before, inner.message, context.after), {
      reason: inner.reason,
      details: { ...context.hint?.details, ...inner.details },
      cause: inner.cause,
      retryable: context.retryable ?? inner.retryable,
    });
    this.#inner = inner;
    this.#context = context;
  }

  get inner(): ForgetbondError {
    return this.#inner;
  }

  get context(): Context {
    return this.#context;
  }
}

export function inContext(error: ForgetbondError, context: Context): ForgetbondError {
  return new ErrorInContext(error, context);
}

export function joinParts(before: string | undefined, message: string, after?: string): string {
  const start = (before ?? "") + message;
  return after === undefined ? start : `${start} ${after}`;
}

export function invalidInput(reason: string, message: string, details?: Details): ForgetbondError {
  return new ForgetbondError("INVALID_INPUT", message, { reason, details });
}

export function refused(reason: string, message: string, details?: Details): ForgetbondError {
  return new ForgetbondError("REFUSED", message, { reason, details });
}

export function badFile(reason: string, message: string, details?: Details): ForgetbondError {
  return new ForgetbondError("BAD_FILE", message, { reason, details });
}

export function hasReason(error: unknown, reason: string): error is ForgetbondError {
  return error instanceof ForgetbondError && error.reason === reason;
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

/** A name or a code that is anything else may carry data. */
const IDENTIFIER = /^\w{1,48}$/;

function redact(cause: unknown): ForgetbondError | RedactedCause {
  if (cause instanceof ForgetbondError) return cause;
  const { name, code } = Object(cause) as Record<string, unknown>;
  return {
    name: isIdentifier(name) ? name : "Error",
    ...(isIdentifier(code) && { code }),
  };
}

function isIdentifier(value: unknown): value is string {
  return typeof value === "string" && IDENTIFIER.test(value);
}

function withoutTypedKeys(details: Details): Details {
  const cleaned = { ...details };
  for (const [name, value] of Object.entries(details)) {
    if (typeof value === "string") cleaned[name] = withoutKeys(value);
    if (typeof value === "object") cleaned[name] = value.map(withoutKeys);
  }
  return cleaned;
}
