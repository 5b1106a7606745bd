/** Which endpoints are on the right chain, answer, and keep up. */
import { ForgetbondError } from "../../../base/errors";
import { monotonicNow } from "../../../base/monotonic-time";
import { type Endpoint, createEndpoint } from "./endpoint";
import { NodeRefusal, quantitySchema, classifyRefusal, unusableAnswer } from "./replies";

export interface PooledEndpoint extends Endpoint {
  isOnChain: boolean;
  isBehind: boolean;
  /** When its present run of failures began. */
  failingSince?: number;
  /** The highest block that it has shown. */
  highestBlock: number;
}

export interface EndpointPool {
  chainId: number;
  /** How many later blocks make a block final. */
  finality: number;
  /** Every endpoint, the best first. */
  ranked(): PooledEndpoint[];
  /** Rejects unless the endpoint is on the chain. One that was down at the start is asked now. */
  verifyChain(endpoint: PooledEndpoint): Promise<void>;
  /** Takes the API key of every endpoint out of a node's words. */
  redact(words: string): string;
  close(): void;
}

export interface PoolOptions {
  connectTimeoutMs: number;
  /** How often the heads of several endpoints are compared. */
  compareHeadsMs: number;
}

/** Ponder's figures, for Ethereum, Polygon and Arbitrum and their test networks. */
const FINALITY = [
  { chains: [1, 11155111], blocks: 65 },
  { chains: [137, 80002], blocks: 200 },
  { chains: [42161, 42170, 421614], blocks: 240 },
];
const DEFAULT_FINALITY = 30;
/** An endpoint is behind once it lacks this share of the blocks that are not final. */
const TOLERATED_LAG = 1 / 6;
const SHORTEST_SECRET = 8;

export async function openEndpointPool(
  urls: URL[],
  options: PoolOptions,
  knownChainId?: number,
): Promise<EndpointPool> {
  const endpoints = urls.map((url): PooledEndpoint => ({
    ...createEndpoint(url),
    isOnChain: false,
    isBehind: false,
    highestBlock: -1,
  }));
  const secrets = urls.flatMap(secretsOf).sort((a, b) => b.length - a.length);
  const redact = (words: string): string =>
    secrets.reduce((rest, secret) => rest.replaceAll(secret, "…"), words);
  const close = (): void => endpoints.forEach((endpoint) => endpoint.close());

  async function askNumber(endpoint: PooledEndpoint, method: string): Promise<number> {
    try {
      const { result, error } = await endpoint.post(method, [], options.connectTimeoutMs);
      if (error) {
        throw new NodeRefusal(
          endpoint.host,
          method,
          redact(error.message),
          classifyRefusal(method, error),
        );
      }
      const { data } = quantitySchema.safeParse(result);
      if (data === undefined) throw unusableAnswer(method);
      return data;
    } catch (error) {
      endpoint.failingSince ??= monotonicNow();
      throw error;
    }
  }

  async function detectChain(): Promise<number> {
    const answers = endpoints.map((endpoint) => askNumber(endpoint, "eth_chainId"));
    const outcomes = await Promise.allSettled(answers);
    const first = outcomes.find((outcome) => outcome.status === "fulfilled");
    if (!first) throw (outcomes[0] as PromiseRejectedResult).reason;
    for (const [index, endpoint] of endpoints.entries()) {
      const outcome = outcomes[index];
      if (outcome?.status !== "fulfilled") continue;
      if (outcome.value !== first.value) {
        throw differentChains(endpoint, outcome.value, first.value);
      }
      endpoint.isOnChain = true;
    }
    return first.value;
  }

  const chainId =
    knownChainId ??
    (await detectChain().catch((error: unknown) => {
      close();
      throw error;
    }));
  const finality =
    FINALITY.find(({ chains }) => chains.includes(chainId))?.blocks ?? DEFAULT_FINALITY;
  let compareAt = Infinity;

  async function verifyChain(endpoint: PooledEndpoint): Promise<void> {
    if (endpoint.isOnChain) return;
    const found = await askNumber(endpoint, "eth_chainId");
    if (found !== chainId) throw differentChains(endpoint, found, chainId);
    endpoint.isOnChain = true;
  }

  async function compareHeads(asked: PooledEndpoint[]): Promise<void> {
    compareAt = Infinity;
    const heads = new Map<PooledEndpoint, number>();
    await Promise.allSettled(
      asked.map(async (endpoint) => {
        await verifyChain(endpoint);
        heads.set(endpoint, await askNumber(endpoint, "eth_blockNumber"));
      }),
    );
    const best = Math.max(...heads.values());
    for (const [endpoint, head] of heads) {
      endpoint.isBehind = best - head > finality * TOLERATED_LAG;
      endpoint.failingSince = undefined;
    }
    compareAt = monotonicNow() + options.compareHeadsMs;
  }

  function ranked(): PooledEndpoint[] {
    // In the background, so that no request waits for an endpoint that is still silent.
    if (monotonicNow() >= compareAt) void compareHeads(endpoints);
    const rank = ({ failingSince, isBehind }: PooledEndpoint): number =>
      Number(failingSince !== undefined) + 2 * Number(isBehind);
    return endpoints.toSorted((a, b) => rank(a) - rank(b));
  }

  if (endpoints.length > 1) await compareHeads(endpoints.filter(({ isOnChain }) => isOnChain));
  return { chainId, finality, ranked, verifyChain, redact, close };
}

function secretsOf({ username, password, pathname, search }: URL): string[] {
  const query = new URLSearchParams(search).values();
  const parts = [username, ...`${pathname}${search}`.split(/[/?&=,]/), ...query];
  return [password, ...parts.filter((part) => part.length >= SHORTEST_SECRET)].filter(Boolean);
}

function differentChains(
  { host }: PooledEndpoint,
  found: number,
  expected: number,
): ForgetbondError {
  return new ForgetbondError(
    "WRONG_CHAIN",
    `The node at ${host} is on chain ${found}, and another on chain ${expected}; list nodes of one chain only.`,
    { reason: "nodes-on-different-chains", details: { chainId: found, expectedChainId: expected } },
  );
}
