/** `list --needs-action`. */
import { checkLimit } from "../src/core/item/status";
import { collectLateReceipts } from "../src/roles/owner/late-receipts";
import { openHistory } from "../src/tools/history/tables";
import { findToDo } from "../src/tools/history/to-do";
import { knownAddress } from "./account";
import { catchUp } from "./catch-up";
import type { Invocation } from "./invocation";
import { itemRows } from "./item-views";
import { warnOfUnfinished } from "./unfinished";

const SECONDS_FOR_EVENTS = 60;

export async function listToDo(run: Invocation, limit: number | undefined): Promise<void> {
  const size = checkLimit(limit);
  const settings = run.settings();
  const { items, isComplete, hasMore } = await run.withSession(async (session) => {
    await collectLateReceipts(session);
    await warnOfUnfinished(session);
    const history = await openHistory(settings.home, session.deployment);
    try {
      const isCurrent = await catchUp(session, history, { timeout: SECONDS_FOR_EVENTS });
      const request = { now: await session.node.now(), size, account: knownAddress(settings) };
      const { items, older } = await findToDo(session, history, request);
      return { items, isComplete: isCurrent && !older, hasMore: older !== undefined };
    } finally {
      await history.destroy();
    }
  });
  if (!isComplete && !hasMore) {
    run.output.note(
      "Warning: not all events are read yet, so a debt may be missing. Run this again to go on.",
    );
  }
  const lines = items.length > 0 ? itemRows(items) : ["No item needs action."];
  if (hasMore) lines.push("There are more; see --limit.");
  run.output.result({ items, isComplete }, lines);
}
