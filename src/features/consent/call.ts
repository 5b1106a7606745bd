/** What an owner's and a service's calls to a consent server share. */
import { z } from "zod";
import { ForgetbondError, invalidInput } from "../../base/errors";
import { Refusal, type ask } from "../../infrastructure/http/json-call";
import { isConfidential, parseEndpoint } from "../../protocol/url";
import { type AnswerOf, type InputOf, MAX_HELD_BYTES, type Route } from "./routes";

export type Call = <It extends Route>(route: It, input: InputOf<It>) => Promise<AnswerOf<It>>;

export interface Line {
  url: string;
  /** `ask`, or `askOnce`. */
  send: typeof ask;
  timeoutMs?: number;
  signal?: AbortSignal;
}

/** Whoever calls has named the server, as with a node, so it may be on a private network. */
export const SERVER = { name: "The consent server", allowPrivate: true };

/** A caller must be able to tell its own mistake from an owner's no. */
const toldSchema = z.object({
  error: z.object({ code: z.enum(["NO_CONSENT", "INVALID_INPUT", "BAD_FILE", "UNKNOWN_ID"]) }),
});

/** Tokens and personal data go there, so only this machine may do without TLS. */
export function parseServerUrl(text: string): string {
  const url = parseEndpoint(text);
  if (isConfidential(url)) return url;
  throw invalidInput("A consent server's URL must start with https://, unless it is on loopback.");
}

export function createCall({ url, send, timeoutMs, signal }: Line, token?: string): Call {
  return <It extends Route>(route: It, body: InputOf<It>) =>
    send(url + route.path, route.answer as z.ZodType<AnswerOf<It>>, {
      ...SERVER,
      signal,
      token,
      body,
      timeoutMs: timeoutMs ?? route.timeoutMs,
      maxBytes: 2 * MAX_HELD_BYTES,
    }).catch((error: unknown) => {
      const code = error instanceof Refusal && toldSchema.safeParse(error.data).data?.error.code;
      throw code ? new ForgetbondError(code, error.message) : error;
    });
}

/** Gets a token when it first needs one, and another when the server no longer knows that. */
export function createCallWithToken(line: Line, getToken: () => Promise<string>): Call {
  let current: Promise<string> | undefined;

  return async (route, input) => {
    for (let isFirst = true; ; isFirst = false) {
      const getting = (current ??= getToken());
      let token: string | undefined;
      try {
        token = await getting;
        return await createCall(line, token)(route, input);
      } catch (error) {
        const isStale = token !== undefined && error instanceof Refusal && error.status === 401;
        // Another call may have got a new one meanwhile.
        if ((isStale || token === undefined) && current === getting) current = undefined;
        if (!isStale || !isFirst) throw error;
      }
    }
  };
}
