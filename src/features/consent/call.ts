/** What an owner's and a service's calls to a consent server share. */
import { z } from "zod";
import { ForgetbondError, invalidInput, refused } from "../../base/errors";
import { quote } from "../../base/text";
import { ServerRefusal, type callJson } from "../../infrastructure/http/json-call";
import { serverReasonIn } from "../../infrastructure/http/json-client";
import { isConfidential, parseEndpoint } from "../../protocol/url";
import { type AnswerOf, type InputOf, MAX_HELD_BYTES, type Route } from "./routes";

export type Call = <It extends Route>(route: It, input: InputOf<It>) => Promise<AnswerOf<It>>;

export interface Endpoint {
  url: string;
  /** `ask`, or `askOnce`. */
  send: typeof callJson;
  timeoutMs?: number;
  signal?: AbortSignal;
}

/** Whoever calls has named the server, as with a node, so it may be on a private network. */
export const SERVER = { name: "The consent server", allowPrivate: true };

/** A caller must be able to tell its own mistake from an owner's no. */
const errorCodeSchema = z.object({
  error: z.object({ code: z.enum(["NO_CONSENT", "INVALID_INPUT", "BAD_FILE", "UNKNOWN_ID"]) }),
});
const importSchema = z.object({ source: z.string() });

/** Tokens and personal data go there, so only this machine may do without TLS. */
export function parseServerUrl(text: string): string {
  const url = parseEndpoint(text);
  if (isConfidential(url)) return url;
  throw invalidInput(
    "consent-server-url-not-https",
    "A consent server's URL must start with https://, unless it is on loopback.",
  );
}

export function createCall({ url, send, timeoutMs, signal }: Endpoint, token?: string): Call {
  return <It extends Route>(route: It, body: InputOf<It>) =>
    send(url + route.path, route.answer as z.ZodType<AnswerOf<It>>, {
      ...SERVER,
      signal,
      token,
      body,
      timeoutMs: timeoutMs ?? route.timeoutMs,
      maxBytes: 2 * MAX_HELD_BYTES,
    }).catch((error: unknown) => {
      throw error instanceof ServerRefusal ? explainRefusal(error, body) : error;
    });
}

/** Gives the refusals that a caller can act on their own code and reason. */
function explainRefusal(refusal: ServerRefusal, body: unknown): ForgetbondError {
  const serverReason = serverReasonIn(refusal.data);
  const details = { status: refusal.status, serverReason };
  const source = importSchema.safeParse(body).data?.source;
  if (serverReason === "source-already-imported" && source !== undefined) {
    const message = `${SERVER.name} refuses: You have imported ${quote(source)} before.`;
    return refused("source-already-imported", message, details);
  }
  const code = errorCodeSchema.safeParse(refusal.data).data?.error.code;
  if (code === undefined) return refusal;
  const options = { details, cause: refusal };
  if (code === "NO_CONSENT") {
    return new ForgetbondError(code, refusal.message, { reason: "no-consent", ...options });
  }
  return new ForgetbondError(code, refusal.message, {
    reason: code === "UNKNOWN_ID" ? "unknown-to-consent-server" : "invalid-for-consent-server",
    ...options,
  });
}

/** Gets a token when it first needs one, and another when the server no longer knows that. */
export function createCallWithToken(endpoint: Endpoint, getToken: () => Promise<string>): Call {
  let current: Promise<string> | undefined;

  return async (route, input) => {
    for (let isFirst = true; ; isFirst = false) {
      current ??= getToken();
      const getting = current;
      let token: string | undefined;
      try {
        token = await getting;
        return await createCall(endpoint, token)(route, input);
      } catch (error) {
        const isStale =
          token !== undefined && error instanceof ServerRefusal && error.status === 401;
        // Another call may have got a new one meanwhile.
        if ((isStale || token === undefined) && current === getting) current = undefined;
        if (!isStale || !isFirst) throw error;
      }
    }
  };
}
