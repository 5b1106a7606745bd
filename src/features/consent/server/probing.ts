/** Notices a service that tries purpose after purpose for one owner. */
import { entryOf } from "../../../base/lists";
import { DAY, MINUTE } from "../../../base/time";
import { sendNotice } from "../../../core/daemon/notices";
import type { Purpose } from "../formats/consent";
import type { ServerContext } from "./context";
import type { Attempt } from "./tables/attempts";
import { countFlags, saveFlag, setSuspended } from "./tables/services";

/** When each purpose was last tried, and last refused. */
type Tries = Map<Purpose, { triedAt: number; refusedAt?: number }>;

const WINDOW = 10 * MINUTE;
const LEAST_TRIED = 3;
const LEAST_REFUSED = 2;

/** Returns a function to call for each attempt on a pseudonym that has an owner. */
export function watchForProbing(
  context: ServerContext,
  suspendAfter: number | undefined,
): (attempt: Attempt, isAllowed: boolean) => Promise<void> {
  // What is not tried again for a whole window is dropped with the older map.
  let recent = new Map<string, Tries>();
  let older = new Map<string, Tries>();
  let rotatedAt = 0;

  return async (attempt, isAllowed) => {
    const { pseudonym, purpose, time } = attempt;
    if (time - rotatedAt >= WINDOW) {
      older = recent;
      recent = new Map();
      rotatedAt = time;
    }
    const tries = entryOf(recent, pseudonym, (): Tries => older.get(pseudonym) ?? new Map());
    const refusedAt = isAllowed ? tries.get(purpose)?.refusedAt : time;
    tries.set(purpose, { triedAt: time, refusedAt });

    const isRecent = (at: number | undefined): boolean => at !== undefined && time - at < WINDOW;
    const tried = [...tries.values()].filter(({ triedAt }) => isRecent(triedAt));
    const refusals = tried.filter((it) => isRecent(it.refusedAt)).length;
    if (tried.length < LEAST_TRIED || refusals < LEAST_REFUSED) return;
    tries.clear();
    await flag(context, attempt, suspendAfter);
  };
}

async function flag(
  context: ServerContext,
  attempt: Attempt,
  suspendAfter?: number,
): Promise<void> {
  const { service, pseudonym, time } = attempt;
  const since = time - DAY;
  const { isFirst, isSuspended } = await context.file.transaction().execute(async (on) => {
    const isFirst = (await countFlags(on, service, { since, most: 1 })) === 0;
    await saveFlag(on, { service, pseudonym, time });
    const isSuspended =
      suspendAfter !== undefined &&
      (await countFlags(on, service, { since, most: suspendAfter })) === suspendAfter;
    if (isSuspended) await setSuspended(on, service, true);
    return { isFirst, isSuspended };
  });
  context.metrics.events.inc({ event: "flag" });
  const text = `The service ${service} has tried purpose after purpose`;
  if (isSuspended) {
    const notice = { type: "service-suspended", text: `${text}, and is suspended.` };
    await sendNotice(context, { ...notice, isAlert: true });
  } else if (isFirst) {
    await sendNotice(context, {
      type: "service-flagged",
      isAlert: true,
      text: `${text}.`,
      hint: { reason: "service-flagged", details: { service } },
    });
  }
}
