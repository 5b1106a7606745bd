import type { Session } from "../../core/session/session";
import type { Client } from "./client";

export function committeeMethods(session: Session): Client["committee"] {
  return {
    async create(options) {
      const { createCommittee } = await import("../../core/committee/committees.js");
      return createCommittee(session, options);
    },
    async show(id) {
      const { committeeStatus } = await import("../../core/committee/committees.js");
      return committeeStatus(session, id);
    },
    async trust(id) {
      const { setTrust } = await import("../../core/committee/committees.js");
      return setTrust(session, id, true);
    },
    async distrust(id) {
      const { setTrust } = await import("../../core/committee/committees.js");
      return setTrust(session, id, false);
    },
  };
}

export function oracleMethods(session: Session): Client["oracle"] {
  return {
    async init(options = {}) {
      const { initOracle } = await import("../../roles/oracle/account.js");
      return initOracle(session, options);
    },
    async setKey(key) {
      const { setSigningKey } = await import("../../roles/oracle/signing-key.js");
      return setSigningKey(session, key);
    },
    async run(options = {}) {
      const { runOracle } = await import("../../roles/oracle/daemon.js");
      return runOracle(session, options);
    },
    async withdraw(options = {}) {
      const { withdrawFees } = await import("../../roles/oracle/account.js");
      return withdrawFees(session, options.to, options);
    },
  };
}
