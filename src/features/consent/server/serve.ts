/** The consent server: it keeps the register and the keys, and decides who gets what. */
import { invalidInput, refused } from "../../../base/errors";
import { DAY, HOUR, checkDuration } from "../../../base/time";
import { type RoleDefinition, type RunningDaemon, createDaemon } from "../../../core/daemon/daemon";
import { deliverNotices } from "../../../core/daemon/notices";
import { startDaemon } from "../../../core/daemon/runtime";
import type { Session } from "../../../core/session/session";
import { tryLock } from "../../../infrastructure/database/engine/locks";
import { bytesInUse } from "../../../infrastructure/database/engine/sqlite";
import { createWebhook } from "../../../infrastructure/http/webhook";
import { loadRecover } from "../../../protocol/crypto/recover";
import { parseEndpoint } from "../../../protocol/url";
import { parseServerUrl } from "../call";
import { DEFAULT_RATE } from "../rate";
import { anchorRegister } from "./anchors";
import { createApi } from "./api";
import type { ConsentServerOptions, ServerContext, Partner } from "./context";
import { maintenanceJobs } from "./maintenance";
import { parsePartners } from "./partners";
import { settlePayments } from "./payments";
import { bindFile, openConsentFile } from "./tables/file";
import { headOf, lastAnchor } from "./tables/register";
import { checkHost } from "./vault";
import { chainWithdrawals, isFollowing } from "./withdrawals";

export interface RunningConsentServer extends RunningDaemon {
  /** The key that signs its receipts and anchors its register. */
  server: string;
  url: string;
}

interface Settings {
  url?: string;
  host: ServerContext["host"];
  partners: Map<string, Partner>;
  anchorInterval: number;
  keepAttempts: number;
  suspendAfter?: number;
  maxBytes: number;
}

export async function serveConsent(
  session: Session,
  home: string,
  options: ConsentServerOptions,
): Promise<RunningConsentServer> {
  const settings = settingsOf(options, session.node.isLocal);
  const webhook = await createWebhook("notice", options.webhook, options.webhookSecret);
  const daemon = await createDaemon(session, "consent", { ...options, webhook });
  const lock = await tryLock(session.db, `consent ${daemon.queue}`);
  if (!lock) {
    throw refused(
      "consent-server-already-running",
      "A consent server with this key is running already, and one is the limit.",
    );
  }
  const file = await openConsentFile(home).catch(async (error: unknown) => {
    await lock.release();
    throw error;
  });
  async function close(): Promise<void> {
    daemon.abort();
    await file.destroy();
    await lock?.release();
  }

  try {
    let { url } = settings;
    const name = { ...session.deployment, server: daemon.address };
    const context: ServerContext = {
      ...daemon,
      name,
      file,
      host: settings.host,
      url: () => url ?? "",
      recover: await loadRecover(),
    };
    await checkHost(context);
    const duties = await dutiesOf(context, settings);
    await bindFile(file, name);
    const { listen = "0", rate = DEFAULT_RATE } = options;
    const running = await startDaemon(context, duties, { ...options, listen, rate });
    url ??= running.url;
    let stopping: Promise<void> | undefined;
    function stop(): Promise<void> {
      stopping ??= running.stop().then(close);
      return stopping;
    }
    return { server: name.server, url: context.url(), stop };
  } catch (error) {
    await close();
    throw error;
  }
}

function settingsOf(options: ConsentServerOptions, isLocal: boolean): Settings {
  const { anchorInterval = isLocal ? 1 : HOUR, keepAttempts = 90 * DAY, suspendAfter } = options;
  const { maxBytes = 10 * 2 ** 30 } = options;
  if (options.url === undefined && !isLocal) {
    throw invalidInput(
      "consent-server-url-needed",
      "Give the server's public URL, which owners sign when they sign in.",
    );
  }
  if (![maxBytes, suspendAfter ?? 1].every((it) => Number.isSafeInteger(it) && it >= 1)) {
    throw invalidInput(
      "invalid-consent-server-limit",
      "The size, and the flags before a suspension, must be whole numbers from 1 up.",
    );
  }
  return {
    url: options.url === undefined ? undefined : parseServerUrl(options.url),
    host: { url: parseEndpoint(options.host), token: options.hostToken },
    partners: parsePartners("The list of partners", options.partners ?? {}),
    anchorInterval: checkDuration("anchor interval", anchorInterval, 1),
    keepAttempts: checkDuration("time for which attempts are kept", keepAttempts, 1),
    suspendAfter,
    maxBytes,
  };
}

async function dutiesOf(context: ServerContext, settings: Settings): Promise<RoleDefinition> {
  const { file, metrics } = context;
  const repeated = {
    anchor: anchorRegister(context, settings.anchorInterval),
    ...maintenanceJobs(context, settings.keepAttempts),
  };
  const events = await chainWithdrawals(context);
  await context.add(Object.keys(repeated).map((kind) => ({ kind, key: kind })));
  return {
    jobs: { ...repeated, payment: settlePayments(context), notice: deliverNotices(context) },
    events: () => Promise.resolve(events),
    ...(await createApi(context, settings)),
    async inspect() {
      const head = await headOf(file);
      const anchor = await lastAnchor(file);
      metrics.show("register_entries", "Entries in the register.", head?.number ?? 0);
      if (anchor?.time) metrics.show("anchored_entries", "Those that are anchored.", anchor.number);
      const isFull = (await bytesInUse(file)) >= settings.maxBytes;
      const failing: string[] = [];
      if (!isFollowing(context)) failing.push("withdrawals");
      if (isFull) failing.push("room");
      return failing;
    },
  };
}
