/** Reads many things from a node that may limit its rate. */
import { mapAtOnce } from "../../base/lists";
import { Unreachable } from "./rpc/endpoint";
import { NodeRefusal } from "./rpc/replies";

const READS_AT_ONCE = 5;
const TRIES_ALONE = 3;

/**
 * Reads a few at a time. Under a rate limit parallel reads compete, and one of them can be refused
 * again and again. So after the first such refusal, the rest are read one by one.
 */
export async function readEach<Entry, Result>(
  entries: Entry[],
  read: (entry: Entry) => Promise<Result>,
): Promise<Result[]> {
  let isLimited = false;
  const firstTries = await mapAtOnce(entries, READS_AT_ONCE, async (entry) => {
    try {
      return isLimited ? { entry } : { entry, done: { result: await read(entry) } };
    } catch (error) {
      if (!isRateLimit(error)) throw error;
      isLimited = true;
      return { entry };
    }
  });
  const results: Result[] = [];
  for (const { entry, done } of firstTries) {
    results.push(done ? done.result : await retryIfRateLimited(() => read(entry)));
  }
  return results;
}

/** There is no pause here, since the failover pauses within each try. */
async function retryIfRateLimited<Result>(read: () => Promise<Result>): Promise<Result> {
  for (let tries = 1; ; tries++) {
    try {
      return await read();
    } catch (error) {
      if (!isRateLimit(error) || tries === TRIES_ALONE) throw error;
    }
  }
}

function isRateLimit(error: unknown): boolean {
  if (error instanceof Unreachable) return error.failure === "busy";
  return error instanceof NodeRefusal && error.kind === "rate-limit";
}
