/** The URLs at which the agent acts for an item, and what it tells the site of each. */
import { hasCode, hasReason } from "../../../base/errors";
import { mapAtOnce } from "../../../base/lists";
import type { Caller, Webhook } from "../../../infrastructure/http/webhook";
import type { Place } from "../../../protocol/places";
import type { ItemRecord } from "../../../protocol/request";

/** The item's own URL, or one of its places. */
export interface Target extends Place {
  /** Names its note among the hidden files. */
  note: string;
  isCopy: boolean;
}

/** What the site answered for one target, if that was no success. */
export interface Failure {
  target: Target;
  error: Error;
}

const CALLS_AT_ONCE = 4;

function ownTarget({ id, opening: { url, fingerprint } }: ItemRecord): Target {
  return { url, fingerprint, note: id, isCopy: false };
}

/** The item's own URL, and then each other URL once. */
export function allTargets(record: ItemRecord): Target[] {
  const targets = new Map([[record.opening.url, ownTarget(record)]]);
  for (const [index, place] of (record.opening.places ?? []).entries()) {
    if (targets.has(place.url)) continue;
    targets.set(place.url, { ...place, note: `${record.id}-${index}`, isCopy: true });
  }
  return [...targets.values()];
}

/** Those that are deleted or hidden. A shared place never is. */
export function removedTargets(record: ItemRecord): Target[] {
  return allTargets(record).filter(({ shared }) => !shared);
}

/**
 * Sends one message for each target, so that a site which knows only single URLs acts on them all.
 * The post's own comes first. One that fails does not keep the others from being sent, unless the
 * site gives no answer at all.
 */
export async function tellEach(
  webhook: Webhook,
  type: string,
  { record, targets }: { record: ItemRecord; targets: Target[] },
  caller: Caller,
): Promise<Failure[]> {
  const failures: Failure[] = [];
  async function tell(target: Target): Promise<void> {
    if (failures.some(({ error }) => hasReason(error, "webhook-unreachable"))) return;
    try {
      await webhook.call({ type, ...messageOf(record, target) }, caller);
    } catch (error) {
      if (!hasCode(error, "SERVER_ERROR")) throw error;
      failures.push({ target, error });
    }
  }

  for (const target of targets.filter(({ isCopy }) => !isCopy)) await tell(target);
  const copies = targets.filter(({ isCopy }) => isCopy);
  await mapAtOnce(copies, CALLS_AT_ONCE, tell);
  return failures;
}

/** Whether the site says that it has no such thing, as it may of a copy that went with its post. */
export function isUnknownToSite({ error }: Failure): boolean {
  return hasReason(error, "webhook-failed") && [404, 410].includes(Number(error.details.status));
}

function messageOf({ id, terms, opening }: ItemRecord, target: Target): object {
  const { url, fingerprint, shared } = target;
  const message = { item: id, url, owner: terms.owner, sha256: fingerprint.sha256 };
  const { prefix, quote } = opening;
  return target.isCopy ? { ...message, post: opening.url, shared } : { ...message, prefix, quote };
}
