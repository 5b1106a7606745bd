import { Agent, type Dispatcher, request } from "undici";
import { systemCode } from "../protocol/errors";
import { canonicalUrl } from "../protocol/url";
import { type Digest, NoAnswer, digestBody } from "./body";
import { RefusedAddress, guardLiteral, guardedLookup } from "./guard";

export interface Limits {
  /** For the whole fetch, redirects included. */
  totalMs: number;
  /** For connecting, for the headers, and between two pieces of the body. */
  idleMs: number;
  redirects: number;
  /** After decompression. */
  maxBytes: number;
}

export const LIMITS: Limits = {
  totalMs: 120_000,
  idleMs: 10_000,
  redirects: 20,
  maxBytes: 2 ** 30,
};

export interface FetchOptions {
  /** Lets the probe reach loopback and private addresses. */
  allowPrivate?: boolean;
  signal?: AbortSignal;
}

export interface Answer extends Digest {
  status: number;
  /** Whether this is a bot challenge in place of the page. */
  challenged: boolean;
}

/** Nothing here marks an oracle or an item, or a site could show oracles something else. */
const HEADERS = {
  "user-agent":
    "Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/156.0.0.0 Safari/537.36",
  accept: "*/*",
  "accept-language": "en-US,en;q=0.9",
  "accept-encoding": "gzip, deflate, br",
};

const REDIRECTS = new Set([301, 302, 303, 307, 308]);

const CAUSES: [RegExp, string][] = [
  [/^(ENOTFOUND|EAI_)/, "the host name could not be resolved"],
  [/^ECONNREFUSED$/, "the server refused the connection"],
  [/^(EHOSTUNREACH|ENETUNREACH)$/, "the server cannot be reached"],
  [/TIMEOUT|ETIMEDOUT/, "the server stopped answering"],
  [/CERT|TLS|SSL|UNABLE_TO_/, "the secure connection could not be verified"],
  [/^(Z_|ERR__ERROR_|ERR_BROTLI)/, "the compressed content is damaged or cut off"],
  [/ECONNRESET|UND_ERR_SOCKET|LENGTH_MISMATCH|PREMATURE/, "the answer was cut off"],
];

/** GETs the URL, following redirects. Throws `NoAnswer` unless a whole body arrives. */
export async function fetchDigest(
  url: string,
  { allowPrivate = false, signal: cancel }: FetchOptions,
  limits: Limits = LIMITS,
): Promise<Answer> {
  const timeout = AbortSignal.timeout(limits.totalMs);
  const signal = AbortSignal.any(cancel ? [timeout, cancel] : [timeout]);
  const dispatcher = new Agent({
    connect: { lookup: guardedLookup(allowPrivate), timeout: limits.idleMs },
    headersTimeout: limits.idleMs,
    bodyTimeout: limits.idleMs,
  });
  try {
    let target = new URL(url);
    for (let hop = 0; hop <= limits.redirects; hop++) {
      guardLiteral(target, allowPrivate);
      const response = await request(target, { dispatcher, headers: HEADERS, signal });
      // A body that is left unread ends in an abort error, which must not go unhandled.
      response.body.on("error", () => {});
      const location = header(response, "location");
      if (!REDIRECTS.has(response.statusCode) || location === undefined) {
        const encoding = header(response, "content-encoding");
        const digest = await digestBody(response.body, { ...limits, encoding, signal });
        const challenged = header(response, "cf-mitigated") === "challenge";
        return { ...digest, status: response.statusCode, challenged };
      }
      response.body.destroy();
      target = redirectTarget(location, target);
    }
    throw new NoAnswer(`there were more than ${limits.redirects} redirects`);
  } catch (error) {
    cancel?.throwIfAborted();
    if (timeout.aborted) throw new NoAnswer(`it took more than ${limits.totalMs / 1000} seconds`);
    throw error instanceof NoAnswer ? error : new NoAnswer(describe(error));
  } finally {
    await dispatcher.destroy();
  }
}

function header(response: Dispatcher.ResponseData, name: string): string | undefined {
  const value = response.headers[name];
  return Array.isArray(value) ? (name === "location" ? value[0] : value.join(",")) : value;
}

function redirectTarget(location: string, base: URL): URL {
  try {
    return new URL(canonicalUrl(new URL(location, base).href));
  } catch {
    throw new NoAnswer("it redirects to something that is not a public web address");
  }
}

/** Library messages hold host names, so only their codes are passed on. */
function describe(error: unknown): string {
  if (error instanceof RefusedAddress) {
    return error.addressClass === "private"
      ? "it leads to a private address, which is refused without --allow-private"
      : "it leads to a reserved address, which is always refused";
  }
  const code = systemCode(error) ?? "no error code";
  const cause = CAUSES.find(([pattern]) => pattern.test(code))?.[1] ?? "the request failed";
  return `${cause} (${code})`;
}
