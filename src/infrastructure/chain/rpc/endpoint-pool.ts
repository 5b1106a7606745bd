/** Which endpoints are on the right chain, answer, and keep up. */
import { ForgetbondError } from "../../../base/errors";
import { monotonicNow } from "../../../base/monotonic-time";
import { type Endpoint, createEndpoint } from "./endpoint";
import { NodeRefusal, quantitySchema, reasonOf, unusableAnswer } from "./replies";

export interface Member extends Endpoint {
  isOnChain: boolean;
  isBehind: boolean;
  /** When its present run of failures began. */
  failingSince?: number;
  /** The highest block that it has shown. */
  reached: number;
}

export interface Roster {
  chainId: number;
  /** The blocks after which one is final. */
  finality: number;
  /** Every endpoint, the best first. */
  ranked(): Member[];
  /** Rejects unless the endpoint is on the chain. One that was down at the start is asked now. */
  admit(member: Member): Promise<void>;
  /** Takes the API key of every endpoint out of a node's words. */
  redact(words: string): string;
  close(): void;
}

export interface RosterOptions {
  connectTimeoutMs: number;
  /** How often the heads of several endpoints are compared. */
  surveyMs: number;
}

/** Ponder's figures, for Ethereum, Polygon and Arbitrum and their test networks. */
const FINALITY = new Map([
  ...[1, 11155111].map((chain) => [chain, 65] as const),
  ...[137, 80002].map((chain) => [chain, 200] as const),
  ...[42161, 42170, 421614].map((chain) => [chain, 240] as const),
]);
const DEFAULT_FINALITY = 30;
/** An endpoint is behind once it lacks this share of the blocks that are not final. */
const TOLERATED_LAG = 1 / 6;
const SHORTEST_SECRET = 8;

export async function openRoster(
  urls: URL[],
  options: RosterOptions,
  knownChainId?: number,
): Promise<Roster> {
  const members = urls.map((url): Member => ({
    ...createEndpoint(url),
    isOnChain: false,
    isBehind: false,
    reached: -1,
  }));
  const secrets = urls.flatMap(secretsOf).sort((a, b) => b.length - a.length);
  const redact = (words: string): string =>
    secrets.reduce((rest, secret) => rest.replaceAll(secret, "…"), words);
  const close = (): void => members.forEach((member) => member.close());

  async function askNumber(member: Member, method: string): Promise<number> {
    try {
      const { result, error } = await member.post(method, [], options.connectTimeoutMs);
      if (error) {
        throw new NodeRefusal(member.host, method, redact(error.message), reasonOf(method, error));
      }
      const { data } = quantitySchema.safeParse(result);
      if (data === undefined) throw unusableAnswer(method);
      return data;
    } catch (error) {
      member.failingSince ??= monotonicNow();
      throw error;
    }
  }

  async function detectChain(): Promise<number> {
    const answers = members.map((member) => askNumber(member, "eth_chainId"));
    const outcomes = await Promise.allSettled(answers);
    const first = outcomes.find((outcome) => outcome.status === "fulfilled");
    if (!first) throw (outcomes[0] as PromiseRejectedResult).reason;
    for (const [index, member] of members.entries()) {
      const outcome = outcomes[index];
      if (outcome?.status !== "fulfilled") continue;
      if (outcome.value !== first.value) throw wrongChain(member, outcome.value, first.value);
      member.isOnChain = true;
    }
    return first.value;
  }

  const chainId =
    knownChainId ??
    (await detectChain().catch((error: unknown) => {
      close();
      throw error;
    }));
  const finality = FINALITY.get(chainId) ?? DEFAULT_FINALITY;
  let surveyAt = Infinity;

  async function admit(member: Member): Promise<void> {
    if (member.isOnChain) return;
    const found = await askNumber(member, "eth_chainId");
    if (found !== chainId) throw wrongChain(member, found, chainId);
    member.isOnChain = true;
  }

  async function survey(asked: Member[]): Promise<void> {
    surveyAt = Infinity;
    const heads = new Map<Member, number>();
    await Promise.allSettled(
      asked.map(async (member) => {
        await admit(member);
        heads.set(member, await askNumber(member, "eth_blockNumber"));
      }),
    );
    const best = Math.max(...heads.values());
    for (const [member, head] of heads) {
      member.isBehind = best - head > finality * TOLERATED_LAG;
      member.failingSince = undefined;
    }
    surveyAt = monotonicNow() + options.surveyMs;
  }

  function ranked(): Member[] {
    // In the background, so that no request waits for an endpoint that is still silent.
    if (monotonicNow() >= surveyAt) void survey(members);
    const rank = ({ failingSince, isBehind }: Member): number =>
      Number(failingSince !== undefined) + 2 * Number(isBehind);
    return members.toSorted((a, b) => rank(a) - rank(b));
  }

  if (members.length > 1) await survey(members.filter(({ isOnChain }) => isOnChain));
  return { chainId, finality, ranked, admit, redact, close };
}

function secretsOf({ username, password, pathname, search }: URL): string[] {
  const query = new URLSearchParams(search).values();
  const parts = [username, ...`${pathname}${search}`.split(/[/?&=,]/), ...query];
  return [password, ...parts.filter((part) => part.length >= SHORTEST_SECRET)].filter(Boolean);
}

function wrongChain({ host }: Member, found: number, expected: number): ForgetbondError {
  return new ForgetbondError(
    "WRONG_CHAIN",
    `The node at ${host} is on chain ${found}, and another on chain ${expected}; list nodes of one chain only.`,
  );
}
