/** The dashboard's listener. It is on loopback, whatever the settings. */
import formBody from "@fastify/formbody";
import { type FastifyReply, fastify } from "fastify";
import { refused, systemCode } from "../../base/errors";
import type { Session } from "../../core/session/session";
import { handleUnreadBodies } from "../../infrastructure/http/server/unread-body";
import type { Signer } from "../../protocol/signer";
import { openHistory } from "../../tools/history/tables";
import { PAGE_ADVICE } from "./advice";
import { openConsents } from "./consents";
import { startFeed } from "./feed";
import { createGuard } from "./guard";
import { addRoutes } from "./routes";
import { createTasks } from "./tasks";

export interface DashboardOptions {
  /** The folder in which the index is kept. */
  home: string;
  /** Default: 8704, or a free one. */
  port?: number;
  /** Without it, nothing can be signed or sent. */
  signer?: Signer;
  fromBlock?: number;
  /** With this URL and a signer, it has a page for consents. */
  consentServer?: string;
}

export interface RunningDashboard {
  /** Whoever has this link can use the key. */
  url: string;
  stop(): Promise<void>;
}

const HOST = "127.0.0.1";
const DEFAULT_PORT = 8704;
const MAX_BODY_BYTES = 128 * 1024;
const MAX_CONNECTIONS = 256;
const REQUEST_TIMEOUT_MS = 10_000;

export async function startDashboard(
  callerSession: Session,
  { home, port, signer, fromBlock, consentServer }: DashboardOptions,
): Promise<RunningDashboard> {
  const session = { ...callerSession, advice: PAGE_ADVICE };
  const account = await signer?.getAddress();
  const consents =
    signer && consentServer !== undefined
      ? openConsents(session, signer, consentServer)
      : undefined;
  const history = await openHistory(home, session.deployment);
  const guard = createGuard();
  const tasks = createTasks(session, signer);
  const feed = startFeed(session, history, fromBlock);
  const app = fastify({
    bodyLimit: MAX_BODY_BYTES,
    requestTimeout: REQUEST_TIMEOUT_MS,
    forceCloseConnections: true,
    // An address that cannot be decoded reaches no hook.
    frameworkErrors(_error, request, reply: FastifyReply) {
      if (!guard.intercept(request, reply)) void reply.code(400).send("The address is garbled.\n");
    },
  });
  app.server.maxConnections = MAX_CONNECTIONS;
  app.removeAllContentTypeParsers();
  void app.register(formBody);
  app.addHook("onRequest", (request, reply, proceed) => {
    if (!guard.intercept(request, reply)) proceed();
  });
  handleUnreadBodies(app);
  addRoutes(app, guard.base, { session, history, feed, tasks, account, consents });

  async function stop(): Promise<void> {
    tasks.stop();
    await Promise.all([app.close(), feed.stop()]);
    await history.destroy();
  }

  try {
    await app.listen({ host: HOST, port: port ?? DEFAULT_PORT }).catch((error: unknown) => {
      if (port !== undefined || systemCode(error) !== "EADDRINUSE") throw error;
      return app.listen({ host: HOST, port: 0 });
    });
  } catch (error) {
    await stop();
    const cause = systemCode(error) === "EADDRINUSE" ? "is in use" : "cannot be opened";
    throw refused("dashboard-port-unavailable", `Port ${port ?? DEFAULT_PORT} ${cause}.`);
  }
  return { url: app.listeningOrigin + guard.entrance, stop };
}
