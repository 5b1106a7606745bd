/** Stands between every daemon and the node, and drops, delays, caps, omits and lags. */
import { Transaction } from "ethers";
import type { Reply } from "../../src/infrastructure/chain/rpc/replies";
import { createRandom } from "../corpus/random";
import type { Chain } from "./chain";
import type { Effects } from "./effects";
import { type Answer, serve } from "./http";
import type { Killer } from "./kills";
import { answerAsOf } from "./lag";
import { momentOf } from "./moments";
import type { Scope } from "./scope";

export interface Proxy {
  url: string;
  /** While a daemon is cut off, none of its requests gets an answer. */
  setCutOff(daemon: string, isCutOff: boolean): void;
}

interface ProxyOptions {
  seed: number;
  chain: Chain;
  killer: Killer;
  effects: Effects;
}

interface Call {
  id: unknown;
  method: string;
  params: unknown[];
}

/** The path for the simulation's own actors, who get honest answers. A daemon's path is its name. */
export const HONEST = "honest";

const RATES = {
  "request dropped": 0.005,
  "answer dropped": 0.005,
  // Transactions are few, and are where a doubt does most harm.
  "transaction dropped": 0.08,
  "transaction's answer dropped": 0.08,
  delayed: 0.02,
  "head lagging": 0.03,
  "logs omitted": 0.3,
};

const LONGEST_RANGE = 5;
const CAPS = [
  { name: "HTTP 400", status: 400, code: -32600, message: "Up to a 5 block range is allowed." },
  { name: "HTTP 413", status: 413, code: -32614, message: "eth_getLogs is limited to a 5 range" },
  { name: "-32005", status: 200, code: -32005, message: "query returned more than 10000 results" },
  { name: "-32600", status: 200, code: -32600, message: "block range is too wide" },
  { name: "-32602", status: 200, code: -32602, message: "Log response size exceeded." },
  { name: "-32614", status: 200, code: -32614, message: "exceed maximum block range: 5" },
];
const capped = ({ name }: { name: string }): string => `range capped with ${name}`;

export const FAULTS = [...Object.keys(RATES), ...CAPS.map(capped)];

export async function startProxy(scope: Scope, options: ProxyOptions): Promise<Proxy> {
  const { seed, chain, killer, effects } = options;
  const random = createRandom(seed);
  const cutOff = new Set<string>();
  let capsSoFar = 0;

  /** Each fault takes its first chance, so that even a short run has them all. */
  const isChosen = (fault: keyof typeof RATES): boolean =>
    random.next() < RATES[fault] || !scope.counts.faults?.[fault];

  function strikes(fault: keyof typeof RATES): boolean {
    if (!isChosen(fault)) return false;
    scope.count("faults", fault);
    return true;
  }

  async function lagging({ method, params }: Call): Promise<Reply | undefined> {
    if (!isChosen("head lagging")) return undefined;
    const reply = await answerAsOf(chain, chain.head().number - random.int(1, 4), method, params);
    if (reply) scope.count("faults", "head lagging");
    return reply;
  }

  async function mistreat(daemon: string, call: Call): Promise<Answer | undefined> {
    const { method, params } = call;
    const isSend = method === "eth_sendRawTransaction";
    const moment = isSend ? momentOf(Transaction.from(String(params[0])).data) : undefined;
    if (moment) effects.reach(daemon, moment);
    if (killer.reach(daemon, moment)?.losesMessage) return undefined;
    if (strikes(isSend ? "transaction dropped" : "request dropped")) return undefined;
    if (strikes("delayed")) await scope.pause(random.int(20, 500));

    const cap = CAPS[capsSoFar % CAPS.length];
    if (cap && method === "eth_getLogs" && widthOf(params) > LONGEST_RANGE) {
      capsSoFar++;
      scope.count("faults", capped(cap));
      return answerTo(call, { error: { code: cap.code, message: cap.message } }, cap.status);
    }

    const reply = (await lagging(call)) ?? (await chain.relay(method, params));
    if (strikes(isSend ? "transaction's answer dropped" : "answer dropped")) return undefined;
    const logs = method === "eth_getLogs" && Array.isArray(reply.result) ? reply.result : [];
    if (logs.length > 0 && strikes("logs omitted")) {
      logs.splice(random.int(0, logs.length - 1), random.int(1, logs.length));
    }
    return answerTo(call, reply);
  }

  async function answerDaemon(daemon: string, call: Call): Promise<Answer | undefined> {
    const answer = cutOff.has(daemon) ? undefined : await mistreat(daemon, call);
    // An outage also takes the answers that were on their way.
    if (!cutOff.has(daemon)) return answer;
    effects.begin(daemon, "node away");
    return undefined;
  }

  const url = await serve(scope, async ({ path, body }) => {
    const call = { params: [], ...(JSON.parse(body) as Omit<Call, "params">) };
    if (path !== `/${HONEST}`) return answerDaemon(path.slice(1), call);
    if (call.method === "eth_sendRawTransaction") chain.keep(String(call.params[0]));
    return answerTo(call, await chain.relay(call.method, call.params));
  });
  return {
    url,
    setCutOff(daemon, isCutOff) {
      if (isCutOff) cutOff.add(daemon);
      else cutOff.delete(daemon);
      effects.end(daemon, "node away");
    },
  };
}

function answerTo({ id }: Call, reply: Reply, status = 200): Answer {
  return { status, body: JSON.stringify({ ...reply, jsonrpc: "2.0", id }) };
}

function widthOf([filter]: unknown[]): number {
  const { fromBlock, toBlock } = filter as { fromBlock?: string; toBlock?: string };
  return Number(toBlock) - Number(fromBlock) + 1;
}
