/**
 * PostgreSQL's errors in words. Only their codes are used: a message or a detail can quote a row,
 * and a mistyped URL can put the password where a host or a database is named.
 */
import { ForgetbondError, systemCode } from "../../../base/errors";

const CHECK_URL = "check FORGETBOND_DATABASE_URL";
const LOST = "the connection to the server failed or timed out; check that it is up, and try again";

/** The first that matches the code counts. Those with digits are SQLSTATEs. */
const CAUSES: [RegExp, string][] = [
  [/^28/, `the server refused the user or the password; ${CHECK_URL}`],
  [/^3D000/, `the server has no such database; create it, or ${CHECK_URL}`],
  [/^(42501|3F000)/, "the user lacks a privilege; make it the owner of the database"],
  [/^42P07/, "it has another program's tables; give forgetbond a database of its own"],
  [/^25006/, "the server is read-only; connect to the primary"],
  [/^53100/, "the server's disk is full"],
  [/^53300/, "the server has too many connections; raise its max_connections"],
  [/^53/, "the server is short of resources"],
  [/^(57014|55P03)/, "the server cancelled a statement; try again"],
  [/^57/, "the server is restarting or ended the connection; try again"],
  [/^40/, "two transactions got in each other's way; try again"],
  [/^23/, "a row breaks a constraint"],
  [/^(22|54)/, "a value does not fit its column"],
  [/^(08|ECONNRESET|EPIPE|ETIMEDOUT)/, LOST],
  [/^(ECONNREFUSED|E\w+UNREACH)/, `the server cannot be reached; start it, or ${CHECK_URL}`],
  [/^(ENOTFOUND|EAI_)/, `the server's name is not known; ${CHECK_URL}`],
  [/^(ENOENT|EACCES)/, `a socket or a certificate file cannot be opened; ${CHECK_URL}`],
  [/^ERR_INVALID_URL/, "its URL is malformed; percent-encode special characters in the password"],
  [/CERT|TLS|SSL|SIGNATURE/, "the server's certificate is not trusted; see sslrootcert in the URL"],
];

/** Whether the server sent it, as opposed to the network or the driver. */
export function isPostgresError(error: unknown): boolean {
  return error instanceof Error && "severity" in error && systemCode(error)?.length === 5;
}

export function postgresError(error: unknown): ForgetbondError {
  if (error instanceof ForgetbondError) return error;
  return new ForgetbondError("DATABASE", `The PostgreSQL database failed: ${causeOf(error)}.`);
}

function causeOf(error: unknown): string {
  const code = systemCode(error);
  if (code !== undefined) {
    const cause = CAUSES.find(([pattern]) => pattern.test(code))?.[1];
    return `${cause ?? "see the server's log"} (code ${code})`;
  }
  // The driver's own errors have no code.
  const message = error instanceof Error ? error.message : "";
  if (message.includes("SASL")) return `the server wants a password; ${CHECK_URL}`;
  if (message.includes("SSL")) return `the server does not offer TLS as asked; ${CHECK_URL}`;
  return error instanceof URIError ? `its URL is malformed; ${CHECK_URL}` : LOST;
}
