import type { Session } from "../../core/session/session";
import type { Client } from "./client";
import { enforcerFor } from "./policy-wiring";
import { explainingRecordIds } from "./record-ids";

export function providerMethods(session: Session): Client["provider"] {
  return {
    async init(options) {
      const { initProvider } = await import("../../core/reserve/reserve.js");
      return initProvider(session, options);
    },
    async confirm(request, options = {}) {
      const { confirm } = await import("../../roles/provider/confirm.js");
      const enforcer = await enforcerFor(options);
      return confirm(session, request, { ...options, enforcer });
    },
    async batch(options) {
      const { commitBatch } = await import("../../roles/provider/batch/commit.js");
      const { readBatchEntries } = await import("../../tools/bulk/batch-entries.js");
      const source = readBatchEntries(options, (note) => session.notify(note));
      const enforcer = await enforcerFor(options);
      return commitBatch(session, { ...options, source, enforcer });
    },
    async receipts(id, options) {
      const { writeReceipts } = await import("../../roles/provider/receipts.js");
      return writeReceipts(session, id, options);
    },
    async takedowns(address) {
      const { takedowns } = await import("../../roles/provider/takedowns.js");
      return takedowns(session, address);
    },
    async deposit(amount) {
      const { deposit } = await import("../../core/reserve/reserve.js");
      return deposit(session, amount);
    },
    async withdraw(amount, { to } = {}) {
      const { withdraw } = await import("../../core/reserve/reserve.js");
      return withdraw(session, amount, to);
    },
    async repay(options) {
      const { repay } = await import("../../core/reserve/repay.js");
      return repay(session, options);
    },
    async release(ids, { scan } = {}) {
      const { release } = await import("../../core/reserve/release.js");
      return explainingRecordIds(session, release(session, { ids, scan }));
    },
    async status(address) {
      const { providerStatus } = await import("../../core/reserve/reserve.js");
      return providerStatus(session, address);
    },
    async serve(options) {
      const { serve } = await import("../../roles/provider/agent/serve.js");
      const enforcer = await enforcerFor(options);
      return serve(session, { ...options, enforcer });
    },
  };
}
