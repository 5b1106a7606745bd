import type { Session } from "../../core/session/session";
import type { Client } from "./client";
import { findItem } from "./owner-methods";

export function signMethods(session: Session): Client["sign"] {
  return {
    async revoke(id, options = {}) {
      const { signRevocation } = await import("../../roles/owner/sign-actions.js");
      return signRevocation(session, await findItem(session, id), options);
    },
    async remove(id, options = {}) {
      const { signRemoval } = await import("../../roles/owner/sign-actions.js");
      return signRemoval(session, await findItem(session, id), options);
    },
    async checkIn(options = {}) {
      const { signCheckIn } = await import("../../roles/owner/sign-actions.js");
      return signCheckIn(session, options);
    },
    async attest(name, options = {}) {
      const { signAttestation } = await import("../../roles/owner/sign-actions.js");
      return signAttestation(session, name, options);
    },
    async mandate(options) {
      const { giveMandate } = await import("../../roles/owner/give-mandate.js");
      return giveMandate(session, options);
    },
  };
}
