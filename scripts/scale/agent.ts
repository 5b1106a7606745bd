/** An agent under load, and the calls that its clients make. */
import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { request } from "undici";
import { mapAtOnce } from "../../src/base/lists";
import { readBooks, readCommittee, readReceipt } from "../../src/infrastructure/chain/reads";
import { newWebhookSecret } from "../../src/infrastructure/http/webhook";
import { payoutCost } from "../../src/protocol/committee";
import { REQUESTS_PATH } from "../../src/protocol/offer";
import { parseItemFile } from "../../src/protocol/request";
import { UPLOADS_PATH } from "../../src/roles/provider/agent/openapi";
import { API_ROOT } from "../../src/roles/provider/agent/root";
import { type Kind, type MakeBody, createBodyMaker } from "./bodies";
import type { Running } from "./command";
import { PENALTY, type Stage } from "./stage";

export interface LoadedAgent extends Running {
  makeBody: MakeBody;
  /** Returns the ticket. After a 503 it waits as long as it is told to, and returns nothing. */
  send: (body: string) => Promise<string | undefined>;
  /** The answer, once it is no longer pending. */
  outcomeOf: (ticket: string) => Promise<Answer>;
  /** How many items the chain holds the provider to. */
  countPromised: () => Promise<number>;
  /** Each ticket must give a receipt that the contract honours, for a file of its own. */
  checkReceipts: (tickets: string[]) => Promise<void>;
}

interface Answer {
  ticket: string;
  state: "pending" | "promised" | "refused";
  receipt?: unknown;
}

export const CONNECTIONS = 32;
/** All of the load comes from one address. */
const RATE = "1000000";

export async function startAgent(stage: Stage, kind: Kind): Promise<LoadedAgent> {
  const { devnet, site, contract } = stage;
  const secret = newWebhookSecret();
  const apiToken = randomBytes(32).toString("hex");
  const payout = payoutCost(PENALTY, await readCommittee(contract, devnet.committee));
  const agent = await stage.start(
    devnet.provider,
    ["provider", "serve", "--delete-webhook", site.hookUrl, "--rate", RATE],
    { FORGETBOND_WEBHOOK_SECRET: secret, FORGETBOND_API_TOKEN: apiToken },
  );
  const api = agent.url + API_ROOT;
  const target = api + (kind === "signed" ? REQUESTS_PATH : UPLOADS_PATH);
  const headers = {
    "content-type": "application/json",
    authorization: kind === "upload" ? `Bearer ${apiToken}` : undefined,
  };

  async function send(body: string): Promise<string | undefined> {
    const response = await request(target, { method: "POST", headers, body });
    const text = await response.body.text();
    if (response.statusCode < 300) return (JSON.parse(text) as Answer).ticket;
    const pause = Number(response.headers["retry-after"]);
    if (response.statusCode !== 503 || !(pause > 0)) {
      throw new Error(`HTTP ${response.statusCode}: ${text}`);
    }
    await sleep(pause * 1000);
    return undefined;
  }

  async function outcomeOf(ticket: string): Promise<Answer> {
    for (;;) {
      const response = await request(`${api}${REQUESTS_PATH}/${ticket}?wait=30`);
      const text = await response.body.text();
      if (response.statusCode !== 200) throw new Error(`HTTP ${response.statusCode}: ${text}`);
      const answer = JSON.parse(text) as Answer;
      if (answer.state !== "pending") return answer;
    }
  }

  async function countPromised(): Promise<number> {
    const { exposure } = await readBooks(contract, devnet.provider.address);
    return Number(exposure / payout);
  }

  async function checkReceipts(tickets: string[]): Promise<void> {
    const promised = new Set<string>();
    await mapAtOnce(tickets, CONNECTIONS, async (ticket) => {
      const answer = await outcomeOf(ticket);
      if (!answer.receipt) throw new Error(`A request has no receipt: ${JSON.stringify(answer)}`);
      const { terms, opening, receipt } = parseItemFile(answer.receipt);
      const state = receipt && (await readReceipt(contract, terms, receipt)).state;
      if (state === "active") promised.add(opening.url);
    });
    if (promised.size === tickets.length) return;
    throw new Error(`Only ${promised.size} of ${tickets.length} requests are promised.`);
  }

  const makeBody = await createBodyMaker(stage, kind, secret);
  return { ...agent, makeBody, send, outcomeOf, countPromised, checkReceipts };
}
