/** The provider's website: its files, its webhooks, and the way through to the agent's API. */
import { Webhook } from "standardwebhooks";
import { OFFER_PATH } from "../../src/protocol/offer";
import { API_ROOT } from "../../src/provider/agent/root";
import type { Chain } from "./chain";
import type { Daemons } from "./daemons";
import { type Answer, type Asked, passOn, serve } from "./http";
import type { Item } from "./items";
import type { Killer } from "./kills";
import type { Scope } from "./scope";

export interface Site {
  url: string;
  /** Where a worker sends its webhooks. */
  hooksFor(worker: string): string;
  /** Every ticket that the API has given out with a 2xx. */
  acknowledged: Set<string>;
}

interface SiteOptions {
  items: Item[];
  secret: string;
  workers: string[];
  chain: Chain;
  daemons: Daemons;
  killer: Killer;
}

const HOOKS = "/hooks/";

export async function startSite(scope: Scope, options: SiteOptions): Promise<Site> {
  const { workers, chain, daemons, killer } = options;
  const items = new Map(options.items.map((item) => [item.path, item]));
  const webhook = new Webhook(options.secret);
  const acknowledged = new Set<string>();
  let turn = 0;

  function hear({ path, headers, body }: Asked): Answer | undefined {
    type Message = Record<"type" | "url" | "owner", string>;
    const { type, url, owner } = webhook.verify(body, headers as Record<string, string>) as Message;
    const item = items.get(new URL(url).pathname);
    if (!item) return { status: 404 };
    if (type === "ownership") {
      return { status: 200, body: JSON.stringify({ owns: owner === item.ownerAddress }) };
    }
    if (killer.reach(path.slice(HOOKS.length), "deleting")?.losesMessage) return undefined;
    const isFirst = item.toldAt === undefined;
    item.toldAt ??= chain.head().timestamp;
    if (item.conduct === "complies" || (item.conduct === "returns" && isFirst)) {
      item.isOnline = false;
    }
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

  const url = await serve(scope, async (asked) => {
    const { path } = asked;
    if (path.startsWith(HOOKS)) return hear(asked);
    if (path === OFFER_PATH || path.startsWith(`${API_ROOT}/`)) return toAgent(asked);
    const item = items.get(path);
    return item?.isOnline
      ? { status: 200, type: "application/octet-stream", body: item.content }
      : { status: 404, type: "text/plain", body: "Not found" };
  });
  return { url, acknowledged, hooksFor: (worker) => url + HOOKS + worker };
}
