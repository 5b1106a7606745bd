/** How a provider has kept its promises, from as much of the chain's logs as comes quickly. */
import { ForgetbondError } from "../../base/errors";
import { plural } from "../../base/text";
import { formatTime } from "../../base/time";
import type { Session } from "../../core/session/session";
import {
  VIOLATION_TOPIC,
  decodePromise,
  promisesOf,
  subjectOfLog,
} from "../../infrastructure/chain/events";
import { createRangeReader } from "../../infrastructure/chain/logs/block-range";

const TIME_LIMIT_MS = 4_000;

/** As a sentence. It counts the payouts on items that were promised or disputed in that time. */
export async function describeTrackRecord(session: Session, provider: string): Promise<string> {
  try {
    const { batched, single, paid, since } = await readRecord(session, provider);
    const period = since === undefined ? "So far" : `Since ${formatTime(since)}`;
    return `${period}, the chain shows ${plural(batched, "item")} in its batches (by its own count), ${single} registered or disputed singly, and ${plural(paid, "proven violation")}.`;
  } catch (error) {
    if (!(error instanceof ForgetbondError)) throw error;
    return "Warning: the node does not give the logs that would show the provider's record.";
  }
}

async function readRecord(
  { node, deployment }: Session,
  provider: string,
): Promise<{ batched: number; single: number; paid: number; since?: number }> {
  const address = deployment.contract;
  const deadline = Date.now() + TIME_LIMIT_MS;
  const { number: head } = await node.block("latest");
  const promises = createRangeReader(node, { address, topics: promisesOf(provider) }, head + 1);
  const violations = createRangeReader(node, { address, topics: [VIOLATION_TOPIC] }, head + 1);
  const items = new Set<string>();
  const violated: string[] = [];
  let batched = 0;
  let next = head;

  do {
    const { logs, reached } = await promises(next, 0);
    for (const promise of logs.map(decodePromise)) {
      if ("batch" in promise) batched += promise.batch.count;
      else items.add(promise.id);
    }
    while (next >= reached) {
      const some = await violations(next, reached);
      violated.push(...some.logs.map(subjectOfLog));
      next = some.reached - 1;
    }
  } while (next >= 0 && Date.now() < deadline);

  const since = next < 0 ? undefined : (await node.block(next + 1)).timestamp;
  return {
    batched,
    single: items.size,
    paid: violated.filter((id) => items.has(id)).length,
    since,
  };
}
