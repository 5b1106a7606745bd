/** The public API. Everything else in this package may change without notice. */
export {
  connect,
  connectService,
  deploy,
  fingerprintFile,
  fingerprintUrl,
  parsePolicy,
  probe,
  readGrant,
  readPolicy,
  readerKey,
  startHost,
} from "./client/entries";
export { ForgetbondError } from "./protocol/errors";

export type { Cost } from "./chain/sender";
export type { Client } from "./client/client";
export type { CommitteeStatus } from "./committee/committees";
export type { ServiceClient } from "./consent/service-client";
export type { PublishOptions } from "./degrade/publish/publish";
export type { Reading } from "./degrade/read";
export type { ItemStatus } from "./item/status";
export type { PolicyRegisterOptions, RegisterOptions } from "./owner/register";
export type { WatchOptions } from "./owner/watch/watcher";
export type { Policy } from "./policy/policy";
export type { ProbeResult } from "./probe/verdict";
export type { Consent, DataUse } from "./protocol/consent/consent";
export type { Deployment } from "./protocol/deployment";
export type { ErrorCode } from "./protocol/errors";
export type { Fingerprint } from "./protocol/fingerprint";
export type { Verdict } from "./protocol/report";
export type { Signer } from "./protocol/signer";
export type { AgentOptions } from "./provider/agent/options";
export type { BatchRow } from "./provider/batch/row";
export type { ProviderStatus } from "./provider/reserve";
export type { ConnectOptions } from "./session/session";
