/**
 * Turns PostgreSQL's errors into ours. Only their codes are used: a message or a detail can quote a
 * row, and a mistyped URL can put the password where a host or a database is named.
 */
import { ForgetbondError, systemCode } from "../../../base/errors";

type Explain = (error: unknown) => ForgetbondError;

const CHECK_URL = "check the database URL";

const connectionLost = failure(
  "database-connection-lost",
  "the connection to the server failed or timed out",
  { advice: "check that it is up, and try again", retryable: true },
);
const otherFailure = failure("database-failed", "see the server's log");

/** The first that matches the code counts. Codes with digits are SQLSTATEs. */
const BY_CODE: [RegExp, Explain][] = [
  [
    /^28/,
    failure("database-login-refused", "the server refused the user or the password", {
      advice: CHECK_URL,
    }),
  ],
  [
    /^3D000/,
    failure("database-missing", "the server has no such database", {
      advice: `create it, or ${CHECK_URL}`,
    }),
  ],
  [
    /^(42501|3F000)/,
    failure("database-privilege-missing", "the user lacks a privilege", {
      advice: "make it the owner of the database",
    }),
  ],
  [
    /^42P07/,
    failure("database-has-other-tables", "it has another program's tables", {
      advice: "give forgetbond a database of its own",
    }),
  ],
  [
    /^25006/,
    failure("database-read-only", "the server is read-only", { advice: "connect to the primary" }),
  ],
  [/^53100/, failure("database-disk-full", "the server's disk is full")],
  [
    /^53300/,
    failure("database-too-many-connections", "the server has too many connections", {
      advice: "raise its max_connections",
      retryable: true,
    }),
  ],
  [/^53/, failure("database-overloaded", "the server is short of resources", { retryable: true })],
  [
    /^(57014|55P03)/,
    failure("database-statement-cancelled", "the server cancelled a statement", {
      advice: "try again",
      retryable: true,
    }),
  ],
  [
    /^57/,
    failure("database-restarting", "the server is restarting or ended the connection", {
      advice: "try again",
      retryable: true,
    }),
  ],
  [
    /^40/,
    failure("database-transaction-conflict", "two transactions got in each other's way", {
      advice: "try again",
      retryable: true,
    }),
  ],
  [/^23/, failure("database-constraint-violated", "a row breaks a constraint")],
  [/^(22|54)/, failure("database-value-too-large", "a value does not fit its column")],
  [/^(08|ECONNRESET|EPIPE|ETIMEDOUT)/, connectionLost],
  [
    /^(ECONNREFUSED|E\w+UNREACH)/,
    failure("database-unreachable", "the server cannot be reached", {
      advice: `start it, or ${CHECK_URL}`,
      retryable: true,
    }),
  ],
  [
    /^(ENOTFOUND|EAI_)/,
    failure("database-host-unknown", "the server's name is not known", { advice: CHECK_URL }),
  ],
  [
    /^(ENOENT|EACCES)/,
    failure("database-url-file-unreadable", "a socket or a certificate file cannot be opened", {
      advice: CHECK_URL,
    }),
  ],
  [
    /^ERR_INVALID_URL/,
    failure("database-url-not-encoded", "its URL is malformed", {
      advice: "percent-encode special characters in the password",
    }),
  ],
  [
    /CERT|TLS|SSL|SIGNATURE/,
    failure("database-certificate-untrusted", "the server's certificate is not trusted", {
      advice: "see sslrootcert in the URL",
    }),
  ],
];

const passwordMissing = failure("database-password-missing", "the server wants a password", {
  advice: CHECK_URL,
});
const tlsUnavailable = failure(
  "database-tls-unavailable",
  "the server does not offer TLS as asked",
  { advice: CHECK_URL },
);
const urlMalformed = failure("database-url-malformed", "its URL is malformed", {
  advice: CHECK_URL,
});

/** Whether the server sent it, as opposed to the network or the driver. */
export function isPostgresError(error: unknown): boolean {
  return error instanceof Error && "severity" in error && systemCode(error)?.length === 5;
}

export function postgresError(error: unknown): ForgetbondError {
  if (error instanceof ForgetbondError) return error;
  const code = systemCode(error);
  if (code !== undefined) {
    const explain = BY_CODE.find(([pattern]) => pattern.test(code))?.[1] ?? otherFailure;
    return explain(error);
  }
  // The driver's own errors have no code.
  const message = error instanceof Error ? error.message : "";
  if (message.includes("SASL")) return passwordMissing(error);
  if (message.includes("SSL")) return tlsUnavailable(error);
  return error instanceof URIError ? urlMalformed(error) : connectionLost(error);
}

function failure(
  reason: string,
  problem: string,
  { advice, retryable }: { advice?: string; retryable?: boolean } = {},
): Explain {
  return (error) => {
    const code = systemCode(error);
    const text = advice === undefined ? problem : `${problem}; ${advice}`;
    const suffix = code === undefined ? "" : ` (code ${code})`;
    return new ForgetbondError("DATABASE", `The PostgreSQL database failed: ${text}${suffix}.`, {
      reason,
      details: { problem, systemCode: code },
      cause: error,
      retryable,
    });
  };
}
