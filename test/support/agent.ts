import { text } from "node:stream/consumers";
import { Webhook } from "standardwebhooks";
import { newWebhookSecret } from "../../src/infrastructure/http/webhook";
import { runDaemon } from "./network";
import { serve } from "./servers";

export const SECRET = newWebhookSecret();
export const API_TOKEN = "the-backends-token-for-tests";

/** Receives webhooks, and turns away any that is not signed. `hooks.on[type]` can answer one. */
export async function startHooks(defer, secret = SECRET) {
  const hooks = { on: {}, calls: [] };
  const server = await serve(defer, async (request, response) => {
    try {
      const message = new Webhook(secret).verify(await text(request), request.headers);
      hooks.calls.push({ ...message, id: request.headers["webhook-id"] });
      response.end(JSON.stringify((await hooks.on[message.type]?.(message)) ?? {}));
    } catch {
      response.writeHead(500).end();
    }
  });
  const of = (type, item) =>
    hooks.calls.filter((call) => call.type === type && (!item || call.item === item));
  return Object.assign(hooks, server, { of });
}

/** A provider's agent behind the network's site, which deletes when told and vouches for anyone. */
export async function startAgent(defer, net, { client = net.provider, ...options } = {}) {
  const hooks = await startHooks(defer);
  hooks.on.ownership = () => ({ owns: true });
  hooks.on.delete = ({ url }) => void net.site.pages.delete(new URL(url).pathname);
  const daemon = await runDaemon(defer, client.provider.serve, {
    listen: "0",
    webhookSecret: SECRET,
    apiToken: API_TOKEN,
    rate: 100_000,
    deleteWebhook: hooks.url,
    ownershipWebhook: hooks.url,
    webhook: hooks.url,
    ...options,
  });
  net.site.passOn(daemon.url);

  async function call(path, body, headers = {}) {
    const response = await fetch(daemon.url + path, {
      method: body === undefined ? "GET" : "POST",
      body: typeof body === "string" ? body : JSON.stringify(body),
      headers: { ...(body !== undefined && { "content-type": "application/json" }), ...headers },
    });
    return { status: response.status, headers: response.headers, body: await response.json() };
  }
  const upload = (row, query = "?wait=30") =>
    call(`/forgetbond/v1/uploads${query}`, row, { authorization: `Bearer ${API_TOKEN}` });
  /** As an owner who gives only a URL and an expiry, and whatever else is passed. */
  async function register({ by = net.owner, page = net.site.publish(), ...more } = {}) {
    const asked = { url: page.url, expires: { after: 3600 }, trust: () => true, ...more };
    return { ...(await by.register(asked)), page };
  }
  return { ...daemon, hooks, call, upload, register };
}
