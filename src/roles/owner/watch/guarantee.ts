/**
 * The watcher's job for comparing a new promise with what its owner was shown. It has a slot of its
 * own, so that any number of new items holds up no look and no claim.
 */
import { backoff } from "../../../base/retry";
import { DAY, MINUTE } from "../../../base/time";
import type { Daemon, Handler } from "../../../core/daemon/daemon";
import { sendNotice } from "../../../core/daemon/notices";
import { guaranteeShortfall } from "../../../core/item/guarantee";
import { readSnapshot } from "../../../core/item/snapshot";
import { isUnpromised } from "../../../core/item/stage";
import type { Database } from "../../../infrastructure/database/schema";
import { findItems } from "../../../infrastructure/database/tables/items";
import { type StateOf, stateFormat, wholeNumber } from "../../../infrastructure/jobs/job-state";
import type { NewJob } from "../../../infrastructure/jobs/job-table";

const FIELDS = {
  /** How often the promise had not bound yet. */
  waits: wholeNumber,
};
export const GUARANTEE_STATE = stateFormat(FIELDS);

/** Its key is the item's, so the item's events wake it. */
export function guaranteeJob(item: string): NewJob {
  return { kind: "guarantee", key: item };
}

/** Those of the items whose owner was shown a guarantee in this home. No other can fall short. */
export async function withExpectation(db: Database, ids: string[]): Promise<Set<string>> {
  if (ids.length === 0) return new Set();
  const rows = await db
    .selectFrom("expectations")
    .select("item")
    .where("item", "in", ids)
    .execute();
  return new Set(rows.map(({ item }) => item));
}

export function checkGuarantees(daemon: Daemon): Handler<StateOf<typeof FIELDS>> {
  const { session } = daemon;
  return {
    slots: 1,
    state: GUARANTEE_STATE,
    async run({ key, state }) {
      const [record] = await findItems(session.db, key);
      if (!record) return "done";
      const { stage, now } = await readSnapshot(session, record);
      if (stage !== "void" && isUnpromised(stage)) {
        const { waits = 0 } = state;
        state.waits = waits + 1;
        return { at: now + backoff(waits, MINUTE, DAY) };
      }
      const shortfall = await guaranteeShortfall(session, record);
      if (shortfall) {
        const notice = { type: "guarantee-lowered", item: key, id: `guarantee-lowered-${key}` };
        await sendNotice(daemon, { ...notice, isAlert: true, text: shortfall.message });
      }
      return "done";
    },
  };
}
