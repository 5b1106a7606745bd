/**
 * The library's parts, each loaded when it is first used. A command needs few of them, and loading
 * them all would delay each, a claim included.
 */
/* eslint-disable @typescript-eslint/no-require-imports -- `import()` cannot load these sources in tests. */
export const load = {
  agent: () => require("../provider/agent/serve") as typeof import("../provider/agent/serve"),
  agree: () => require("../owner/agree") as typeof import("../owner/agree"),
  attest: () => require("../condition/attest") as typeof import("../condition/attest"),
  batch: () => require("../provider/batch/commit") as typeof import("../provider/batch/commit"),
  claim: () => require("../owner/claim") as typeof import("../owner/claim"),
  client: () => require("./client") as typeof import("./client"),
  committee: () => require("../committee/committees") as typeof import("../committee/committees"),
  confirm: () => require("../provider/confirm") as typeof import("../provider/confirm"),
  consentServer: () =>
    require("../consent/server/serve") as typeof import("../consent/server/serve"),
  consentService: () =>
    require("../consent/service-client") as typeof import("../consent/service-client"),
  database: () => require("../store/database") as typeof import("../store/database"),
  fingerprint: () => require("../probe/fingerprint") as typeof import("../probe/fingerprint"),
  grant: () => require("../degrade/grant") as typeof import("../degrade/grant"),
  grantFile: () => require("../degrade/grant-file") as typeof import("../degrade/grant-file"),
  handOver: () => require("../owner/hand-over") as typeof import("../owner/hand-over"),
  host: () => require("../degrade/host/serve") as typeof import("../degrade/host/serve"),
  import: () => require("../owner/import") as typeof import("../owner/import"),
  keyHolder: () => require("../degrade/holder/serve") as typeof import("../degrade/holder/serve"),
  oracle: () => require("../oracle/daemon") as typeof import("../oracle/daemon"),
  oracleAccount: () => require("../oracle/account") as typeof import("../oracle/account"),
  policy: () => require("../policy/policy") as typeof import("../policy/policy"),
  publish: () =>
    require("../degrade/publish/publish") as typeof import("../degrade/publish/publish"),
  read: () => require("../degrade/read") as typeof import("../degrade/read"),
  receipts: () => require("../provider/receipts") as typeof import("../provider/receipts"),
  records: () => require("../degrade/records") as typeof import("../degrade/records"),
  register: () => require("../owner/register") as typeof import("../owner/register"),
  release: () => require("../provider/release") as typeof import("../provider/release"),
  remove: () => require("../item/remove") as typeof import("../item/remove"),
  requestFile: () => require("../item/request-file") as typeof import("../item/request-file"),
  reserve: () => require("../provider/reserve") as typeof import("../provider/reserve"),
  revoke: () => require("../owner/revoke") as typeof import("../owner/revoke"),
  revokeRecords: () => require("../degrade/revoke") as typeof import("../degrade/revoke"),
  takedowns: () => require("../provider/takedowns") as typeof import("../provider/takedowns"),
  verdict: () => require("../probe/verdict") as typeof import("../probe/verdict"),
  verify: () => require("../owner/verify") as typeof import("../owner/verify"),
  watcher: () => require("../owner/watch/watcher") as typeof import("../owner/watch/watcher"),
};
