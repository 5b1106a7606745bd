import { createFollower } from "../chain/follower";
import { noteBlock } from "../chain/one-block";
import { advanceCursor, loadCursor } from "../store/cursors";
import type { Daemon, Events } from "./daemon";
import { tell } from "./notices";

/**
 * Returns a function that takes in the next logs, and says whether more blocks are waiting. The
 * `trailing` reader goes over the final blocks again, in case a node kept a log back at first.
 */
export function createReader(
  daemon: Daemon,
  events: Events,
  { trailing } = { trailing: false },
): () => Promise<boolean> {
  const { node, db, deployment } = daemon.session;
  const { address, topic, lookback } = events;
  const behind = trailing ? node.finality : undefined;
  const follower = createFollower({ node, address, topic, lookback, behind });
  const reader = trailing ? `${events.reader} again` : events.reader;

  async function read(): Promise<boolean> {
    const step = await follower.next(await loadCursor(db, deployment, reader));
    if (!step) return false;
    const { cursor, logs, gap } = step;
    if (gap) {
      await tell(daemon, {
        type: "logs-pruned",
        isAlert: true,
        text: `The node has no logs before block ${cursor.number}, so revocations from then may have been missed.`,
      });
    }
    for (const { blockNumber } of logs) noteBlock(node.rpc, blockNumber);
    await advanceCursor(db, deployment, { reader, cursor }, (on) =>
      events.onLogs(logs, on, trailing ? "old" : "new"),
    );
    if (!trailing) daemon.metrics.show("block", "The last block that was read.", cursor.number);
    return !step.atHead;
  }

  return async () => {
    const startedAt = Date.now();
    const hasMore = await read();
    if (!trailing && !hasMore) daemon.followedAt = startedAt;
    return hasMore;
  };
}
