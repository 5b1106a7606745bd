/** The client's side of OAuth 2: `oauth4webapi`, over our own connections and with our own errors. */
import type * as OAuth from "oauth4webapi" with { "resolution-mode": "import" };
import { ForgetbondError, refused } from "../../base/errors";
import { send } from "../../infrastructure/http/connections";
import {
  type ApiCall,
  cleanServerMessage,
  readBodyUpTo,
  unreachable,
  withDeadline,
} from "../../infrastructure/http/json-client";

export type Library = typeof OAuth;
export type RequestOptions = OAuth.HttpRequestOptions<string, unknown>;

type Peer = Omit<ApiCall, "body" | "token"> & { maxBytes: number };

/** The caller has checked that each URL is one for which TLS is not needed, or has it. */
export async function withOAuth<Result>(
  peer: Peer,
  work: (oauth: Library, options: RequestOptions) => Promise<Result>,
): Promise<Result> {
  const oauth = await import("oauth4webapi");
  try {
    return await withDeadline(peer.timeoutMs, peer.signal, (signal) =>
      work(oauth, {
        // eslint-disable-next-line @typescript-eslint/no-deprecated -- It is marked so only to stand out.
        [oauth.allowInsecureRequests]: true,
        [oauth.customFetch]: (url, request) => fetchGuarded(peer, url, { ...request, signal }),
      }),
    );
  } catch (error) {
    peer.signal?.throwIfAborted();
    throw explain(oauth, peer.name, error);
  }
}

/** It keeps to the same addresses as a probe, and follows no redirect. */
async function fetchGuarded(
  peer: Peer,
  url: string,
  request: { headers: Record<string, string>; body: unknown; signal: AbortSignal },
): Promise<Response> {
  const { headers, signal } = request;
  const body = request.body instanceof URLSearchParams ? request.body.toString() : undefined;
  let answer, bytes;
  try {
    answer = await send(new URL(url), { headers, body, signal }, peer);
    bytes = await readBodyUpTo(answer, peer.maxBytes);
  } catch (error) {
    throw unreachable(peer, error);
  }
  if (!bytes) {
    throw refused(
      "oauth-answer-too-large",
      `${peer.name} gives more than the limit of ${peer.maxBytes / 2 ** 20} MB.`,
      { limit: peer.maxBytes },
    );
  }
  const fields = Object.entries(answer.headers).map(([name, value]) => [name, String(value)]);
  return new Response(bytes.length > 0 ? new Uint8Array(bytes) : null, {
    status: answer.statusCode,
    headers: Object.fromEntries(fields) as Record<string, string>,
  });
}

function explain(oauth: Library, name: string, error: unknown): unknown {
  if (
    error instanceof oauth.ResponseBodyError ||
    error instanceof oauth.AuthorizationResponseError
  ) {
    return new ForgetbondError(
      "REFUSED",
      `${name} refuses: ${cleanServerMessage(error.error_description ?? error.error)}`,
      { reason: "oauth-refused", cause: error },
    );
  }
  if (error instanceof oauth.WWWAuthenticateChallengeError) {
    return new ForgetbondError(
      "REFUSED",
      `${name} does not accept the credentials; they are wrong or have expired.`,
      { reason: "oauth-credentials-rejected", cause: error },
    );
  }
  if (
    error instanceof oauth.OperationProcessingError ||
    error instanceof oauth.UnsupportedOperationError
  ) {
    return new ForgetbondError(
      "SERVER_ERROR",
      `${name} fails, or does not speak OAuth 2: ${cleanServerMessage(error.message)}`,
      { reason: "oauth-server-failed", cause: error },
    );
  }
  return error;
}
