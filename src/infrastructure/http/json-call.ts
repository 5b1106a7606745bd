/** JSON calls whose answer has a schema: to a key holder, a host or a consent server. */
import { z } from "zod";
import { ForgetbondError, hasCode, inContext } from "../../base/errors";
import { parseWith } from "../../protocol/schema";
import { type ApiCall, callApi, serverReasonIn } from "./json-client";
import { transientError, retryWhenBusy } from "./retry-when-busy";

type Call = Omit<ApiCall, "timeoutMs"> & { timeoutMs?: number };

/** The answer to a request that changes something. */
export const DONE = { done: true } as const;
export const doneSchema = z.object({ done: z.literal(true) });

const TIMEOUT_MS = 30_000;

/** A server's final refusal: asking again would not change it. */
export class ServerRefusal extends ForgetbondError {
  constructor(
    readonly status: number,
    message: string,
    /** The body that says why. */
    readonly data: unknown,
  ) {
    const serverReason = serverReasonIn(data);
    super("REFUSED", message, { reason: "server-refused", details: { status, serverReason } });
  }
}

/** Retries while the server says that it is busy. Every call must be safe to send twice. */
export function callJson<Answer>(
  url: string,
  schema: z.ZodType<Answer>,
  call: Call,
): Promise<Answer> {
  return retryWhenBusy(() => callJsonOnce(url, schema, call), undefined, call.signal);
}

export async function callJsonOnce<Answer>(
  url: string,
  schema: z.ZodType<Answer>,
  { timeoutMs = TIMEOUT_MS, ...call }: Call,
): Promise<Answer> {
  const answer = await callApi(new URL(url), { timeoutMs, ...call });
  const { status, errorMessage } = answer;
  if (answer.isTransient) throw transientError(answer, `${call.name} fails: ${errorMessage}`);
  if (status !== 200) {
    throw new ServerRefusal(status, `${call.name} refuses: ${errorMessage}`, answer.data);
  }
  try {
    return parseWith(schema, `${call.name} gives an answer that`, answer.data);
  } catch (error) {
    if (!hasCode(error, "BAD_FILE")) throw error;
    throw inContext(error, { code: "SERVER_ERROR", retryable: true });
  }
}
