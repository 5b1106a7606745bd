/** One GET request, made again in another way where a browser would get an answer. */
import { type FetchOptions, type Stop, send } from "../../http/connections";
import { isIncompleteChain, isMalformedAnswer, isStaleConnection } from "../../http/failures";
import type { Reply } from "./answer";
import { completeChain } from "./issuers";
import { sendLeniently } from "./lenient";

/** Sends the request and has `read` take the reply, which may fail as late as in the body. */
export async function exchange<Result>(
  url: URL,
  headers: Record<string, string>,
  options: FetchOptions,
  stop: Stop,
  read: (reply: Reply) => Promise<Result>,
): Promise<Result> {
  const ask = (): Promise<Reply> => send(url, { headers, signal: stop }, options);
  try {
    const reply = await ask().catch((error: unknown) => {
      if (isStaleConnection(error)) return ask();
      throw error;
    });
    return await read(reply);
  } catch (error) {
    const isIncomplete = isIncompleteChain(error) && url.protocol === "https:";
    const ca = isIncomplete ? await completeChain(url, options, stop) : undefined;
    if (!ca && !isMalformedAnswer(error)) throw error;
    return read(await sendLeniently(url, headers, { ...options, ca }, stop));
  }
}
