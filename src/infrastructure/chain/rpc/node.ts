import { z } from "zod";
import { hasCode, invalidInput } from "../../../base/errors";
import { wallClock } from "../../../base/time";
import { isLoopback } from "../../../protocol/url";
import { type PoolOptions, openEndpointPool } from "./endpoint-pool";
import type { FailoverOptions } from "./failover";
import { Rpc } from "./provider";
import { quantitySchema } from "./replies";

export interface BlockHeader {
  number: number;
  hash: string;
  timestamp: number;
}

export interface Block extends BlockHeader {
  parentHash: string;
  logsBloom?: string;
  /** Their hashes. */
  transactions: string[];
}

/** A connection to one chain, through one JSON-RPC endpoint or several. */
export interface ChainNode {
  rpc: Rpc;
  chainId: number;
  /** A development chain on this machine, whose ether is worth nothing. */
  isLocal: boolean;
  /** How long to wait between two polls of the chain. */
  pollMs: number;
  /** How many later blocks make a block final. */
  finality: number;
  block(tag: number | "latest"): Promise<Block>;
  /** About the timestamp that a transaction sent now would get. */
  now(): Promise<number>;
  /** The latest time that the node itself vouches for, whatever this machine's clock says. */
  time(): Promise<number>;
}

export type Timings = PoolOptions & FailoverOptions;

const DEVELOPMENT_CHAINS = new Set([31337, 1337]);
const TIMINGS: Timings = {
  connectTimeoutMs: 5_000,
  requestTimeoutMs: 20_000,
  compareHeadsMs: 15_000,
  backoffMs: [250, 500, 1_000],
  recoveryWaitMs: 600_000,
};

const timeSchema = z.object({ timestamp: quantitySchema });
const blockSchema = timeSchema.extend({
  number: quantitySchema,
  hash: z.string(),
  parentHash: z.string(),
  logsBloom: z
    .string()
    .regex(/^0x[0-9a-f]{512}$/i)
    .optional()
    .catch(undefined),
  transactions: z.array(z.string()).catch([]),
});

/**
 * `rpcUrl` may list several URLs, the preferred one first, with commas or white space between. With
 * `knownChainId`, no node has to answer now: each is checked against that chain when it first does.
 */
export async function connectNode(
  rpcUrl: string,
  timings: Partial<Timings> = {},
  knownChainId?: number,
): Promise<ChainNode> {
  const urls = parseUrls(rpcUrl);
  const options = { ...TIMINGS, ...timings };
  const pool = await openEndpointPool(urls, options, knownChainId);
  const { chainId, finality } = pool;
  const rpc = new Rpc(pool, options);
  const isLocal = DEVELOPMENT_CHAINS.has(chainId) && urls.every(isLoopback);

  async function block(tag: number | "latest"): Promise<Block> {
    const number = typeof tag === "number" ? `0x${tag.toString(16)}` : tag;
    return rpc.ask(blockSchema, "eth_getBlockByNumber", [number, false]);
  }

  /** A development chain mines on demand and can jump ahead: only its next block tells the time. */
  async function pendingTime(): Promise<number | undefined> {
    if (!DEVELOPMENT_CHAINS.has(chainId)) return undefined;
    const next = await rpc.ask(timeSchema.nullable(), "eth_getBlockByNumber", ["pending", false]);
    return next?.timestamp;
  }

  async function time(): Promise<number> {
    return (await pendingTime()) ?? (await block("latest")).timestamp;
  }

  async function now(): Promise<number> {
    return (await pendingTime()) ?? Math.max((await block("latest")).timestamp, wallClock());
  }

  return { rpc, chainId, isLocal, pollMs: isLocal ? 200 : 2_000, finality, block, now, time };
}

/** Whether the node failed, as opposed to the contract or the caller. */
export function isNodeError(error: unknown): boolean {
  return hasCode(error, "NODE_UNREACHABLE") || hasCode(error, "NODE_ERROR");
}

function parseUrls(list: string): URL[] {
  // A comma may also be part of a path or a query.
  return list
    .trim()
    .split(/[\s,]+(?=https?:\/\/)/i)
    .map((text) => {
      const url = URL.parse(text);
      if (url?.protocol === "http:" || url?.protocol === "https:") return url;
      throw invalidInput("invalid-rpc-url", "The RPC URL must start with http:// or https://.");
    });
}
