import { type Follower, createFollower } from "../../infrastructure/chain/logs/follower";
import { noteBlock } from "../../infrastructure/chain/one-block";
import { moveCursor, readCursor } from "./cursor";
import type { Daemon, RoleDefinition, Events } from "./daemon";
import { sendNotice } from "./notices";

/**
 * Returns a function that takes in the next logs, and says whether more blocks are waiting. The
 * `trailing` reader goes over the final blocks again, in case a node kept a log back at first.
 */
export function createReader(
  daemon: Daemon,
  definition: RoleDefinition,
  { trailing } = { trailing: false },
): () => Promise<boolean> {
  const { node } = daemon.session;
  let events: Events | undefined;
  let follower: Follower | undefined;

  async function read(): Promise<boolean> {
    events ??= await definition.events();
    const { address, topic, lookback } = events;
    const behind = trailing ? node.finality : undefined;
    follower ??= createFollower({ node, address, topic, lookback, behind });
    const reader = trailing ? `${events.reader} again` : events.reader;

    const step = await follower.next(await readCursor(daemon, reader));
    if (!step) return false;
    const { cursor, logs, gap } = step;
    if (gap) {
      await sendNotice(daemon, {
        type: "logs-pruned",
        isAlert: true,
        text: `The node has no logs before block ${cursor.number}, so revocations from then may have been missed.`,
      });
    }
    for (const { blockNumber } of logs) noteBlock(node.rpc, blockNumber);
    const consequences = logs.length > 0 ? events.onLogs(logs, trailing ? "old" : "new") : {};
    await moveCursor(daemon, { reader, cursor }, consequences);
    if (!trailing) daemon.metrics.show("block", "The last block that was read.", cursor.number);
    return !step.atHead;
  }

  return async () => {
    const startedAt = performance.now();
    const hasMore = await read();
    if (!trailing && !hasMore) daemon.seen.followedAt = startedAt;
    return hasMore;
  };
}
