import { refused } from "../../base/errors";
import { atOneBlock } from "../../infrastructure/chain/one-block";
import { setDismissed } from "../../infrastructure/database/tables/dismissals";
import { shortId } from "../../protocol/ids";
import type { ItemRecord } from "../../protocol/request";
import type { Session } from "../session/session";
import { describeStatus } from "./describe-status";
import { mayDismiss, outcomeLabel } from "./outcome";
import { readSnapshot } from "./snapshot";
import { type ItemStatus, readMoreFacts } from "./status";

/** Puts an item out of this home's lists, or back into them. Nothing is sent or deleted. */
export async function dismissItem(
  session: Session,
  record: ItemRecord,
  { undo = false }: { undo?: boolean } = {},
): Promise<ItemStatus> {
  const name = `Item ${shortId(record.id)}`;
  const { snapshot, more } = await atOneBlock(session, async (atHead) => {
    const snapshot = await readSnapshot(atHead, record);
    return { snapshot, more: await readMoreFacts(atHead, record, snapshot) };
  });
  const status = describeStatus(record, snapshot, more);
  if (!undo && !mayDismiss(status)) {
    throw refused(
      "item-still-open",
      `${name} (${outcomeLabel(status)}) is still open, so it stays in your lists. One that you do not want can be cancelled.`,
      { item: record.id, state: status.state },
    );
  }
  if (!(await setDismissed(session.db, record.id, !undo))) {
    throw refused(
      "item-in-own-batch",
      `${name} is in one of this home's own batches, which are listed whole.`,
      { item: record.id },
    );
  }
  if (undo) delete more.dismissed;
  else more.dismissed = true;
  return describeStatus(record, snapshot, more);
}
