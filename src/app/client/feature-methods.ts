import type { Session } from "../../core/session/session";
import type { Client } from "./client";

export function featureMethods(
  session: Session,
  home: string,
): Pick<Client, "degrade" | "keyholder" | "consent"> {
  return {
    degrade: {
      async publish(options) {
        const { publish } = await import("../../features/degrade/publish/publish.js");
        return publish(session, options);
      },
      async list({ limit } = {}) {
        const { listRecords } = await import("../../features/degrade/records.js");
        return listRecords(session, limit);
      },
      async grant(options) {
        const { grant } = await import("../../features/degrade/grant.js");
        return grant(session, options);
      },
      async revoke(options) {
        const { revokeRecords } = await import("../../features/degrade/revoke.js");
        return revokeRecords(session, options);
      },
    },
    keyholder: {
      async serve(options = {}) {
        const { serveShares } = await import("../../features/degrade/holder/serve.js");
        return serveShares(session, home, options);
      },
    },
    consent: {
      async serve(options) {
        const { serveConsent } = await import("../../features/consent/server/serve.js");
        return serveConsent(session, home, options);
      },
    },
  };
}
