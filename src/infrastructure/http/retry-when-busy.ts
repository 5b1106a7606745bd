/** Retries a call to a server that answers with `Retry-After`. */
import { setTimeout as sleep } from "node:timers/promises";
import { ForgetbondError } from "../../base/errors";
import { formatRoughly } from "../../base/time";
import type { ApiAnswer } from "./json-client";

export interface Notifier {
  notify(message: string): void;
}

/** For all the pauses of one call. The agent counts requests by the minute. */
const TOTAL_WAIT_MS = 150_000;
const SHORTEST_PAUSE_MS = 250;
const MOST_PAUSES = 10;

export class ServerBusy extends ForgetbondError {
  constructor(
    message: string,
    readonly retryAfterMs: number,
    serverReason?: string,
  ) {
    super("SERVER_ERROR", `${message} It asks for a pause of ${inWords(retryAfterMs)}.`, {
      reason: "server-busy",
      details: { retryAfter: Math.ceil(retryAfterMs / 1000), serverReason },
    });
  }
}

/** The error for a temporary failure of a server. */
export function transientError(
  { retryAfterMs, reason: serverReason }: Pick<ApiAnswer, "retryAfterMs" | "reason">,
  message: string,
): ForgetbondError {
  if (retryAfterMs !== undefined) return new ServerBusy(message, retryAfterMs, serverReason);
  return new ForgetbondError("SERVER_ERROR", message, {
    reason: "server-failed",
    details: { serverReason },
  });
}

/** Calls again after each pause that is asked for. Throws if a pause would exceed the limit. */
export async function retryWhenBusy<Result>(
  call: () => Promise<Result>,
  listener?: Notifier,
  signal?: AbortSignal,
): Promise<Result> {
  let leftMs = TOTAL_WAIT_MS;
  for (let pauses = 0; ; pauses++) {
    try {
      return await call();
    } catch (error) {
      if (!(error instanceof ServerBusy)) throw error;
      const pauseMs = Math.max(error.retryAfterMs, SHORTEST_PAUSE_MS);
      leftMs -= pauseMs;
      if (leftMs < 0 || pauses === MOST_PAUSES) throw error;
      listener?.notify(`The site is busy. Waiting ${inWords(pauseMs)}, as it asks…`);
      await sleep(pauseMs, null, { signal });
    }
  }
}

function inWords(milliseconds: number): string {
  return formatRoughly(Math.ceil(milliseconds / 1000));
}
