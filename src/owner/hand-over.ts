import { readProgress } from "../item/progress";
import { itemStatus } from "../item/status";
import { refused } from "../protocol/errors";
import { shortId } from "../protocol/ids";
import { type ItemRecord, formatReceipt, formatRequest } from "../protocol/request";
import type { Session } from "../session/session";
import { writeSecret } from "../store/disk/files";

/**
 * All that somebody else's watcher needs, as JSON text: the terms, the opening and any receipt. It
 * has no signature, so its holder can prove a violation and do nothing else in the owner's name.
 */
export async function handOver(
  session: Session,
  record: ItemRecord,
  out?: string,
): Promise<string> {
  // A receipt that comes later would never reach the other watcher.
  if ((await readProgress(session.contract, record)).state !== "active") {
    const { summary } = await itemStatus(session, record);
    throw refused(
      `Item ${shortId(record.id)} is no open promise, so there is nothing to watch. ${summary}`,
    );
  }
  const { receipt } = record;
  const unsigned = { ...record, agreement: undefined };
  const text = receipt ? formatReceipt({ ...unsigned, receipt }) : formatRequest(unsigned);
  if (out !== undefined) writeSecret(out, text, { replace: false });
  return text;
}
