import { type ForgetbondError, refused } from "../../base/errors";
import { plural } from "../../base/text";
import { updateRequests } from "../../infrastructure/database/tables/requests";
import { shortId } from "../../protocol/ids";
import { formatStoredRefusal } from "../daemon/api-errors";
import { sendNotice } from "../daemon/notices";
import type { Batcher } from "./batcher";

/** Stores the refusal of acknowledged requests. Its message can quote content, so it stays out of the log. */
export async function refuseRequests(
  agent: Batcher,
  keys: string[],
  error: ForgetbondError,
): Promise<void> {
  if (keys.length === 0) return;
  const text = `${plural(keys.length, "request")} that had been acknowledged could not be promised (${error.code}); the ticket gives the reason.`;
  await sendNotice(agent, { type: "request-refused", text });
  const refusal = formatStoredRefusal(error);
  await updateRequests(agent.session.db, agent.queue, keys, { state: "refused", refusal });
}

export function alreadyCovered(id: string): ForgetbondError {
  return refused(
    "url-already-promised",
    `Item ${shortId(id)} already covers this URL for this owner.`,
    { item: id },
  );
}

export function lapsedBeforeBatch(): ForgetbondError {
  return refused(
    "signature-lapsed-before-batch",
    "The owner's signature lapsed before the provider could make its promise.",
  );
}

export function expiredBeforeBatch(): ForgetbondError {
  return refused(
    "item-expired-before-batch",
    "The item expired before the provider's batch could reach the chain.",
  );
}
