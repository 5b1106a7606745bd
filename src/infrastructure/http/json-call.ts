/** JSON calls whose answer has a schema: to a key holder, a host or a consent server. */
import { z } from "zod";
import { ForgetbondError, hasCode, inContext } from "../../base/errors";
import { parseWith } from "../../protocol/schema";
import { type ApiCall, callApi } from "./json-client";
import { passingError, patiently } from "./retry-when-busy";

type Call = Omit<ApiCall, "timeoutMs"> & { timeoutMs?: number };

/** The answer to a request that changes something. */
export const DONE = { done: true } as const;
export const doneSchema = z.object({ done: z.literal(true) });

const TIMEOUT_MS = 30_000;

/** A server's final refusal: asking again would not change it. */
export class Refusal extends ForgetbondError {
  constructor(
    readonly status: number,
    message: string,
    /** The body that says why. */
    readonly data: unknown,
    serverReason?: string,
  ) {
    super("REFUSED", message, { reason: "server-refused", details: { status, serverReason } });
  }
}

/** Retries while the server says that it is busy. Every call must be safe to send twice. */
export function ask<Answer>(url: string, schema: z.ZodType<Answer>, call: Call): Promise<Answer> {
  return patiently(() => askOnce(url, schema, call), undefined, call.signal);
}

export async function askOnce<Answer>(
  url: string,
  schema: z.ZodType<Answer>,
  { timeoutMs = TIMEOUT_MS, ...call }: Call,
): Promise<Answer> {
  const answer = await callApi(new URL(url), { timeoutMs, ...call });
  const { status, complaint } = answer;
  if (answer.isPassing) throw passingError(answer, `${call.name} fails: ${complaint}`);
  if (status !== 200) {
    throw new Refusal(status, `${call.name} refuses: ${complaint}`, answer.data, answer.reason);
  }
  try {
    return parseWith(schema, `${call.name} gives an answer that`, answer.data);
  } catch (error) {
    if (!hasCode(error, "BAD_FILE")) throw error;
    throw inContext(error, { code: "SERVER_ERROR", retryable: true });
  }
}
