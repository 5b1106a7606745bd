/** JSON calls whose answer has a schema: to a key holder, a host or a consent server. */
import { z } from "zod";
import { ForgetbondError, hasCode } from "../../base/errors";
import { parseWith } from "../../protocol/schema";
import { type ApiCall, callApi } from "./json-client";
import { passingError, patiently } from "./retry-when-busy";

type Call = Omit<ApiCall, "timeoutMs"> & { timeoutMs?: number };

/** The answer to a request that changes something. */
export const DONE = { done: true } as const;
export const doneSchema = z.object({ done: z.literal(true) });

const TIMEOUT_MS = 30_000;

/** A server's no, which asking again would not change. */
export class Refusal extends ForgetbondError {
  constructor(
    readonly status: number,
    message: string,
    /** The body that says why. */
    readonly data: unknown,
  ) {
    super("REFUSED", message);
  }
}

/** Waits when it is asked to. Every call is safe to send twice. */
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
  if (status !== 200) throw new Refusal(status, `${call.name} refuses: ${complaint}`, answer.data);
  try {
    return parseWith(schema, `${call.name} gives an answer that`, answer.data);
  } catch (error) {
    throw hasCode(error, "BAD_FILE") ? new ForgetbondError("SERVER_ERROR", error.message) : error;
  }
}
