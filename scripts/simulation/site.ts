/** The provider's website: its files, its webhooks, and the way through to the agent's API. */
import { OFFER_PATH } from "../../src/protocol/offer";
import { API_ROOT } from "../../src/roles/provider/agent/root";
import type { Chain } from "./chain";
import type { Daemons } from "./daemons";
import type { Effects } from "./effects";
import type { Hang } from "./hang";
import { type Answer, type Asked, passOn, serve } from "./http";
import type { Item, Order } from "./items";
import type { Killer } from "./kills";
import type { Scope } from "./scope";
import type { WebhookReader } from "./webhooks";

export interface Site {
  url: string;
  /** The second one has the items whose URLs can hang. */
  origins: string[];
  urlOf(item: Item): string;
  /** Where a worker sends its webhooks. */
  hooksFor(worker: string): string;
  /** Every ticket that the API has given out with a 2xx. */
  acknowledged: Set<string>;
}

interface SiteOptions {
  items: Item[];
  readWebhook: WebhookReader;
  workers: string[];
  chain: Chain;
  daemons: Daemons;
  killer: Killer;
  effects: Effects;
  hang: Hang;
}

interface Message {
  type: Order | "ownership";
  url: string;
  owner: string;
}

const HOOKS = "/hooks/";

export async function startSite(scope: Scope, options: SiteOptions): Promise<Site> {
  const { readWebhook, workers, chain, daemons, killer, effects, hang } = options;
  const items = new Map(options.items.map((item) => [item.path, item]));
  const acknowledged = new Set<string>();
  let turn = 0;

  function hear(asked: Asked): Answer | undefined {
    const message = readWebhook(asked) as Message | undefined;
    if (!message) return { status: 401 };
    const { type, url, owner } = message;
    const item = items.get(new URL(url).pathname);
    if (!item) return { status: 404 };
    if (type === "ownership") {
      return { status: 200, body: JSON.stringify({ owns: owner === item.ownerAddress }) };
    }
    const worker = asked.path.slice(HOOKS.length);
    if (item.toldAt[type] === undefined) {
      for (const occasion of occasionsOf(item, type)) effects.reach(worker, occasion);
    }
    if (type !== "restore" && killer.reach(worker, "deleting")?.losesMessage) return undefined;
    scope.count("site", type);
    obey(item, type, chain.head().timestamp);
    return { status: 200, body: "{}" };
  }

  async function toAgent(asked: Asked): Promise<Answer | undefined> {
    const worker = workers[turn++ % workers.length] ?? "";
    const answer = await passOn(scope, daemons.urlOf(worker), asked);
    if (!asked.body || answer.status >= 300) return answer;
    acknowledged.add((JSON.parse(answer.body) as { ticket: string }).ticket);
    // The answer always arrives: a client that sent it again would make up for a lost request.
    killer.reach(worker, "acknowledging");
    return answer;
  }

  async function handle(asked: Asked, closed: AbortSignal): Promise<Answer | undefined> {
    const { path } = asked;
    if (path.startsWith(HOOKS)) return hear(asked);
    if (path === OFFER_PATH || path.startsWith(`${API_ROOT}/`)) return toAgent(asked);
    const item = items.get(path);
    if (item?.hangs) await hang.hold(asked, closed);
    return item?.isOnline
      ? { status: 200, type: "application/octet-stream", body: item.content }
      : { status: 404, type: "text/plain", body: "Not found" };
  }

  const url = await serve(scope, handle);
  const hangingUrl = await serve(scope, handle);
  return {
    url,
    origins: [url, hangingUrl],
    acknowledged,
    urlOf: ({ hangs, path }) => (hangs ? hangingUrl : url) + path,
    hooksFor: (worker) => url + HOOKS + worker,
  };
}

function occasionsOf({ isOnDemand }: Item, order: Order): string[] {
  if (order !== "delete") return [order === "hide" ? "hiding" : "restoring"];
  return ["deleting", isOnDemand ? "deleting a revoked item" : "deleting an expired item"];
}

/** The site answers every order with a 200, also one that it ignores. */
function obey(item: Item, order: Order, now: number): void {
  item.toldAt[order] ??= now;
  if (item.conduct === "ignores" || item.hasReturned) return;
  if (order === "hide" && !item.canHide) return;
  if (order !== "restore") {
    item.isOnline = false;
    item.offlineSince ??= now;
  } else if (item.toldAt.delete === undefined) {
    item.isOnline = true;
    item.offlineSince = undefined;
  }
}
