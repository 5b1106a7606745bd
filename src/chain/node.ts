import { z } from "zod";
import { ForgetbondError, invalidInput } from "../protocol/errors";
import { wallClock } from "../protocol/times";
import { Rpc } from "./rpc";

export interface BlockHeader {
  number: number;
  hash: string;
  timestamp: number;
}

/** A connection to one JSON-RPC endpoint. */
export interface ChainNode {
  rpc: Rpc;
  chainId: number;
  /** A development chain on this machine, whose ether is worth nothing. */
  isLocal: boolean;
  /** How long to wait between two looks at the chain. */
  pollMs: number;
  block(tag: number | "latest"): Promise<BlockHeader>;
  /** About the timestamp that a transaction sent now would get. */
  now(): Promise<number>;
}

const DEVELOPMENT_CHAINS = new Set([31337, 1337]);
const CONNECT_TIMEOUT_MS = 5_000;
const REQUEST_TIMEOUT_MS = 20_000;

const quantitySchema = z
  .string()
  .regex(/^0x[0-9a-f]{1,13}$/i)
  .transform(Number);
const timeSchema = z.object({ timestamp: quantitySchema });
const headerSchema = timeSchema.extend({ number: quantitySchema, hash: z.string() });

export async function connectNode(rpcUrl: string): Promise<ChainNode> {
  const url = URL.parse(rpcUrl.trim());
  if (url?.protocol !== "http:" && url?.protocol !== "https:") {
    throw invalidInput("The RPC URL must start with http:// or https://.");
  }
  const chainId = await detectChain(url);
  const rpc = new Rpc(url, chainId, REQUEST_TIMEOUT_MS);
  const isLocal = DEVELOPMENT_CHAINS.has(chainId) && isLoopback(url);

  async function block(tag: number | "latest"): Promise<BlockHeader> {
    const number = typeof tag === "number" ? `0x${tag.toString(16)}` : tag;
    return ask(rpc, headerSchema, "eth_getBlockByNumber", [number, false]);
  }

  async function now(): Promise<number> {
    // A development chain mines on demand and can jump ahead: only its next block tells the time.
    if (DEVELOPMENT_CHAINS.has(chainId)) {
      const params = ["pending", false];
      const next = await ask(rpc, timeSchema.nullable(), "eth_getBlockByNumber", params);
      if (next) return next.timestamp;
    }
    return Math.max((await block("latest")).timestamp, wallClock());
  }

  return { rpc, chainId, isLocal, pollMs: isLocal ? 200 : 2_000, block, now };
}

async function detectChain(url: URL): Promise<number> {
  const rpc = new Rpc(url, 0, CONNECT_TIMEOUT_MS);
  try {
    return await ask(rpc, quantitySchema, "eth_chainId", []);
  } finally {
    rpc.destroy();
  }
}

async function ask<Value>(
  rpc: Rpc,
  schema: z.ZodType<Value>,
  method: string,
  params: unknown[],
): Promise<Value> {
  const answer = schema.safeParse(await rpc.send(method, params));
  if (answer.success) return answer.data;
  throw new ForgetbondError(
    "NODE_ERROR",
    `The node gave no usable answer to ${method}; try again, or use another node.`,
  );
}

function isLoopback({ hostname }: URL): boolean {
  return hostname === "localhost" || hostname === "[::1]" || /^127(\.\d+){3}$/.test(hostname);
}
