/** The store of reports for a single claim, which no daemon repeats by itself. */
import { MINUTE } from "../../../base/time";
import type { Session } from "../../../core/session/session";
import { addJobs, queueOf } from "../../../infrastructure/jobs/job-table";
import type { ItemRecord } from "../../../protocol/request";
import { type ReportStore, createReportStore } from "./store";

const TIME_FOR_A_CLAIM = 10 * MINUTE;

/** Whatever it stores, this key's watcher comes back to soon, in case the claim is cut short. */
export function createHomeStore(session: Session, record: ItemRecord): ReportStore {
  const { db, deployment } = session;
  const onError = (): void =>
    session.notify("Warning: the oracles' reports cannot be saved, so a failed claim loses them.");
  const store = createReportStore(session, { onError });
  return {
    ...store,
    async save(key, findings, times) {
      await store.save(key, findings, times);
      const { address } = await session.sender();
      if (address === record.terms.provider) return;
      const job = { kind: "item", key, at: (await session.node.now()) + TIME_FOR_A_CLAIM };
      await addJobs(db, queueOf("watcher", deployment, address), [job]).catch(() => {});
    },
  };
}
