/** The parts that most commands never use. Loading them all would delay each, a claim included. */
/* eslint-disable @typescript-eslint/no-require-imports -- `import()` cannot load these sources in tests. */
import type * as OracleDaemon from "../oracle/daemon";
import type * as Import from "../owner/import";
import type * as Register from "../owner/register";
import type * as Watcher from "../owner/watch/watcher";
import type * as Fingerprint from "../probe/fingerprint";
import type * as Verdict from "../probe/verdict";
import type * as Serve from "../provider/agent/serve";
import type * as Batch from "../provider/batch";
import type * as Confirm from "../provider/confirm";

export const load = {
  oracle: (): typeof OracleDaemon => require("../oracle/daemon") as typeof OracleDaemon,
  import: (): typeof Import => require("../owner/import") as typeof Import,
  register: (): typeof Register => require("../owner/register") as typeof Register,
  watcher: (): typeof Watcher => require("../owner/watch/watcher") as typeof Watcher,
  agent: (): typeof Serve => require("../provider/agent/serve") as typeof Serve,
  batch: (): typeof Batch => require("../provider/batch") as typeof Batch,
  confirm: (): typeof Confirm => require("../provider/confirm") as typeof Confirm,
  fingerprint: (): typeof Fingerprint => require("../probe/fingerprint") as typeof Fingerprint,
  verdict: (): typeof Verdict => require("../probe/verdict") as typeof Verdict,
};

export const fingerprintFile: typeof Fingerprint.fingerprintFile = (path, options) =>
  load.fingerprint().fingerprintFile(path, options);

export const fingerprintUrl: typeof Fingerprint.fingerprintUrl = (url, options) =>
  load.fingerprint().fingerprintUrl(url, options);

export const probe: typeof Verdict.probe = (url, fingerprint, options) =>
  load.verdict().probe(url, fingerprint, options);
