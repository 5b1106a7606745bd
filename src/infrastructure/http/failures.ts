import { kindOf, systemCode } from "../../base/errors";
import { RefusedAddress } from "./address-guard";
import { NoAnswer } from "./no-answer";

const CAUSES: [RegExp, string][] = [
  [/^(ENOTFOUND|EAI_)/, "the host name could not be resolved"],
  [/^ECONNREFUSED$/, "the server refused the connection"],
  [/^(EHOSTUNREACH|ENETUNREACH)$/, "the server cannot be reached"],
  [/TIMEOUT|ETIMEDOUT/, "the server stopped answering"],
  [/^UNABLE_TO_(VERIFY_LEAF|GET_ISSUER)/, "its TLS certificate chain is incomplete or not trusted"],
  [/^CERT_HAS_EXPIRED$/, "its TLS certificate has expired"],
  [/ALTNAME|PRX_TLS/, "its TLS certificate is for another name"],
  [/SELF_SIGNED/, "its TLS certificate is self-signed"],
  [/CERT|TLS|SSL|EPROTO/, "no secure (TLS) connection could be made"],
  [/^(Z_|ERR__ERROR_|ERR_BROTLI)/, "the compressed content is damaged or cut off"],
  [/ECONNRESET|EPIPE|UND_ERR_SOCKET|LENGTH_MISMATCH|PREMATURE|EOF/, "the answer was cut off"],
  [/^HPE_|HTTPParser|HEADERS_OVERFLOW/, "the answer is not valid HTTP"],
];

/** Messages from libraries hold host names, so only their codes are passed on. */
export function toNoAnswer(error: unknown, isProxied: boolean): NoAnswer {
  if (error instanceof NoAnswer) return error;
  if (error instanceof RefusedAddress) {
    const message =
      error.addressClass === "private"
        ? "it leads to a private address, which is refused"
        : "it leads to a reserved address, which is always refused";
    return new NoAnswer(message, false, error.addressClass);
  }
  const refusal = /^Proxy response \((\d+)\)/.exec(error instanceof Error ? error.message : "");
  if (refusal) return new NoAnswer(`the proxy refused with HTTP ${refusal[1] ?? ""}`, true);
  const code = kindOf(error, "no error code");
  const cause = CAUSES.find(([pattern]) => pattern.test(code))?.[1] ?? "the request failed";
  return new NoAnswer(`${cause} (${code}${isProxied ? ", through the proxy" : ""})`, true);
}

/** A connection that was kept open may have been closed by the server just as it was used. */
export function isStaleConnection(error: unknown): boolean {
  return /^(ECONNRESET|EPIPE|UND_ERR_SOCKET)$/.test(systemCode(error) ?? "");
}

/** The strict parser refused the answer, which a browser may yet read. */
export function isMalformedAnswer(error: unknown): boolean {
  return /^HPE_|HTTPParser|RES_CONTENT_LENGTH_MISMATCH/.test(kindOf(error));
}

/** The server's certificates do not reach a trusted one, perhaps because it left one out. */
export function isIncompleteChain(error: unknown): boolean {
  return /^UNABLE_TO_(VERIFY_LEAF|GET_ISSUER)/.test(kindOf(error));
}
