/** Reads many things from a node that may limit its rate. */
import { mapAtOnce } from "../../base/lists";
import { Unreachable } from "./rpc/endpoint";
import { NodeRefusal } from "./rpc/replies";

const READS_AT_ONCE = 5;
const TRIES_ALONE = 3;

/**
 * Reads a few at a time. Under a rate limit they take each other's turns, and one can be turned away
 * again and again. So once that has happened, the rest are read one by one.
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
    results.push(done ? done.result : await insist(() => read(entry)));
  }
  return results;
}

/** Each try has its own pauses. */
async function insist<Result>(read: () => Promise<Result>): Promise<Result> {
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
  return error instanceof NodeRefusal && error.reason === "rate limit";
}
