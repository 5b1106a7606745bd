import { type ForgetbondError, refused } from "../../base/errors";
import { toJson } from "../../base/json";
import { plural } from "../../base/text";
import { updateRequests } from "../../infrastructure/database/tables/requests";
import { shortId } from "../../protocol/ids";
import { tell } from "../daemon/notices";
import type { Batcher } from "./batcher";

/** Advice for a provider at a terminal, which a requester cannot follow. */
const ADVICE = /; [^;]*(--any-|`forgetbond (provider|committee))[^;]*$/;

/** Gives acknowledged requests their refusal. Its words can quote content, and stay out of the log. */
export async function refuse(
  agent: Batcher,
  keys: string[],
  { code, message }: ForgetbondError,
): Promise<void> {
  if (keys.length === 0) return;
  const text = `${plural(keys.length, "request")} that had been acknowledged could not be promised (${code}); the ticket gives the reason.`;
  await tell(agent, { type: "request-refused", text });
  const refusal = toJson({ code, message: message.replace(ADVICE, ".") });
  await updateRequests(agent.session.db, agent.queue, keys, { state: "refused", refusal });
}

export function alreadyCovered(id: string): ForgetbondError {
  return refused(`Item ${shortId(id)} already covers this URL for this owner.`);
}

export function lapsedFirst(): ForgetbondError {
  return refused("The owner's signature lapsed before the provider could make its promise.");
}

export function expiredFirst(): ForgetbondError {
  return refused("The item expired before the provider's batch could reach the chain.");
}
