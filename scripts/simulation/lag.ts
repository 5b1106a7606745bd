/** What a node would answer that lacks the newest blocks, as one behind a load balancer may. */
import { toQuantity } from "ethers";
import type { Reply } from "../../src/infrastructure/chain/rpc/replies";
import type { Chain } from "./chain";

/** For each method that reads state, which of its parameters names the block. */
const BLOCK_PARAMETER: Record<string, number> = {
  eth_getBlockByNumber: 0,
  eth_call: 1,
  eth_getBalance: 1,
  eth_getTransactionCount: 1,
};

/** Nothing, if it would make no difference to this method. */
export async function answerAsOf(
  chain: Chain,
  head: number,
  method: string,
  params: unknown[],
): Promise<Reply | undefined> {
  const isKnown = (found: unknown): boolean =>
    Number((found as { blockNumber?: string } | null)?.blockNumber) <= head;

  if (method === "eth_blockNumber") return { result: toQuantity(head) };
  if (method === "eth_getTransactionReceipt" || method === "eth_getTransactionByHash") {
    const { result } = await chain.relay(method, params);
    return { result: isKnown(result) ? result : null };
  }
  if (method === "eth_getLogs") {
    const reply = await chain.relay(method, params);
    if (!Array.isArray(reply.result) || reply.result.every(isKnown)) return reply;
    const isByHash = "blockHash" in (params[0] as object);
    return isByHash
      ? { error: { code: -32000, message: "unknown block" } }
      : { result: reply.result.filter(isKnown) };
  }

  const place = BLOCK_PARAMETER[method];
  if (place === undefined) return undefined;
  const tag = params[place];
  if (tag === "latest" || tag === "pending") {
    return chain.relay(method, params.with(place, toQuantity(head)));
  }
  if (!(Number(tag) > head)) return undefined;
  return place === 0 ? { result: null } : { error: { code: -32000, message: "header not found" } };
}
