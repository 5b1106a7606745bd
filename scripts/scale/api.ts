/** How fast the agent acknowledges requests while it also checks and batches them. */
import { randomBytes } from "node:crypto";
import { Wallet, ZeroAddress, ZeroHash, id as hashText } from "ethers";
import { request } from "undici";
import { fingerprintUrl } from "../../src";
import { attachContract } from "../../src/chain/contract";
import { connectNode } from "../../src/chain/node";
import { readReceipt } from "../../src/chain/reads";
import { newWebhookSecret, parseWebhookSecret } from "../../src/daemon/webhook";
import { signAgreement } from "../../src/protocol/agreement";
import { draftFigures } from "../../src/protocol/draft";
import { REQUESTS_PATH } from "../../src/protocol/offer";
import { createOpening, subjectOf } from "../../src/protocol/opening";
import { formatRequest, parseItemFile } from "../../src/protocol/request";
import { itemId } from "../../src/protocol/terms";
import { DAY, wallClock } from "../../src/protocol/times";
import { UPLOADS_PATH } from "../../src/provider/agent/openapi";
import { API_ROOT } from "../../src/provider/agent/root";
import { issueToken } from "../../src/provider/ownership-token";
import { queueOf } from "../../src/store/jobs";
import { countPending } from "../../src/store/requests";
import { cpuSecondsOf, memoryOf } from "./proc";
import { PENALTY, type Stage, onStage } from "./stage";
import { secondsSince, waitFor } from "./timing";

export type Kind = "signed" | "upload";

export interface ApiRun {
  kind: Kind;
  acknowledged: number;
  seconds: number;
  perSecond: number;
  /** All that the agent did meanwhile, for each. Other load on the machine changes it less. */
  cpuMsEach: number;
  /** From the first request until the last has its receipt. */
  receiptsSeconds: number;
  peakMb: number;
}

interface Answer {
  ticket: string;
  receipt?: unknown;
}

const CONNECTIONS = 32;
const LONGEST_LOAD_MS = 10_000;
const OWNERS = 300;
/** All of the load comes from one address. */
const RATE = "1000000";

/** Sends `most` requests, or as many as there is time for. */
export function measureApi(kind: Kind, most: number): Promise<ApiRun> {
  return onStage(async (stage) => {
    const { devnet, site } = stage;
    const [secret, apiToken] = [newWebhookSecret(), randomBytes(32).toString("hex")];
    const bodies: string[] = [];
    while (bodies.length < most) {
      const owner = new Wallet(hashText(`owner ${bodies.length % OWNERS}`));
      const body =
        kind === "signed" ? await signedRequest(stage, owner, secret) : upload(stage, owner);
      bodies.push(JSON.stringify(body));
    }
    const agent = await stage.start(
      devnet.provider,
      ["provider", "serve", "--delete-webhook", site.hookUrl, "--rate", RATE],
      { FORGETBOND_WEBHOOK_SECRET: secret, FORGETBOND_API_TOKEN: apiToken },
    );
    const db = await stage.databaseOf(devnet.provider);
    const queue = queueOf("provider", devnet, devnet.provider.address);
    const url = agent.url + API_ROOT + (kind === "signed" ? REQUESTS_PATH : UPLOADS_PATH);

    const tickets: string[] = [];
    const [cpuBefore, began] = [cpuSecondsOf(agent.pid), performance.now()];
    await sideBySide(bodies, async (body) => {
      if (performance.now() - began > LONGEST_LOAD_MS) return;
      tickets.push((await call(url, body, kind === "upload" ? apiToken : undefined)).ticket);
    });
    const seconds = secondsSince(began);
    const cpuMsEach = (1000 * (cpuSecondsOf(agent.pid) - cpuBefore)) / tickets.length;
    await waitFor(agent, "the receipts", async () => (await countPending(db, queue)) === 0);
    const receiptsSeconds = secondsSince(began);
    const { peakMb } = memoryOf(agent.pid);

    await checkReceipts(stage, agent.url + API_ROOT + REQUESTS_PATH, tickets);
    const acknowledged = tickets.length;
    const perSecond = acknowledged / seconds;
    return { kind, acknowledged, seconds, perSecond, cpuMsEach, receiptsSeconds, peakMb };
  });
}

/** With no fingerprint, so the agent must fetch the content. */
function upload({ site }: Stage, { address }: Wallet): object {
  return { url: site.publish(), owner: address, expires: "30d" };
}

/** What `register --token` sends. */
async function signedRequest(
  { devnet, site, owner }: Stage,
  signer: Wallet,
  secret: string,
): Promise<object> {
  const { deployment } = owner;
  const [url, now] = [site.publish(), wallClock()];
  const opening = createOpening(url, await fingerprintUrl(url, { allowPrivate: true }));
  const terms = {
    owner: signer.address,
    provider: devnet.provider.address,
    committee: devnet.committee,
    subject: subjectOf(opening),
    condition: ZeroAddress,
    conditionData: ZeroHash,
    ...draftFigures({ expires: { after: 30 * DAY }, penalty: PENALTY }, now),
  };
  const deadline = now + DAY;
  const signature = await signAgreement(signer, deployment, terms, deadline);
  const agreement = { by: "owner" as const, deadline, signature };
  const record = { ...deployment, id: itemId(deployment, terms), terms, opening, agreement };
  return {
    request: JSON.parse(formatRequest(record)) as unknown,
    token: issueToken(parseWebhookSecret(secret), { url, owner: terms.owner }, deadline),
  };
}

/** Each ticket must give a receipt that the contract honours, for a file of its own. */
async function checkReceipts({ devnet }: Stage, url: string, tickets: string[]): Promise<void> {
  const node = await connectNode(devnet.rpcUrl);
  const promised = new Set<string>();
  try {
    const contract = await attachContract(node, devnet.contract);
    await sideBySide(tickets, async (ticket) => {
      const answer = await call(`${url}/${ticket}`);
      if (!answer.receipt) throw new Error(`A request has no receipt: ${JSON.stringify(answer)}`);
      const { terms, opening, receipt } = parseItemFile(answer.receipt);
      const state = receipt && (await readReceipt(contract, terms, receipt)).state;
      if (state === "active") promised.add(opening.url);
    });
  } finally {
    node.rpc.destroy();
  }
  if (promised.size === tickets.length) return;
  throw new Error(`Only ${promised.size} of ${tickets.length} requests are promised.`);
}

async function call(url: string, body?: string, token?: string): Promise<Answer> {
  const response = await request(url, {
    method: body === undefined ? "GET" : "POST",
    headers: { "content-type": "application/json", authorization: token && `Bearer ${token}` },
    body,
  });
  const text = await response.body.text();
  if (response.statusCode >= 300) throw new Error(`HTTP ${response.statusCode}: ${text}`);
  return JSON.parse(text) as Answer;
}

async function sideBySide(inputs: string[], work: (input: string) => Promise<void>): Promise<void> {
  const shared = inputs.values();
  const workers = Array.from({ length: CONNECTIONS }, async () => {
    for (const input of shared) await work(input);
  });
  await Promise.all(workers);
}
