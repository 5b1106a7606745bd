/** Tries a request on each endpoint, until one gives an answer that no other would improve on. */
import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import { monotonicNow } from "../../../base/monotonic-time";
import { Unreachable } from "./endpoint";
import type { PooledEndpoint, EndpointPool } from "./endpoint-pool";
import { type RefusalKind, type Reply, quantitySchema, classifyRefusal } from "./replies";

export interface FailoverOptions {
  requestTimeoutMs: number;
  /** The pauses between rounds while every endpoint fails and one asks for fewer requests. */
  backoffMs: number[];
  /** How long to wait for an endpoint that is down, if the others have pruned the logs. */
  recoveryWaitMs: number;
}

export interface Route {
  pool: EndpointPool;
  options: FailoverOptions;
  /** Ends the pauses. */
  signal: AbortSignal;
}

export type ServedReply = Reply & { host: string };

/** One request, over all of its tries. */
interface RpcRequest {
  route: Route;
  method: string;
  params: unknown;
  /** The first failure after which a node may have acted on the request all the same. */
  uncertainFailure?: Unreachable;
}

/** Why one endpoint did not settle the request, with its reply or else its error. */
interface FailedTry {
  endpoint: PooledEndpoint;
  kind: RefusalKind | "down";
  reply?: Reply;
  error?: unknown;
}

const TRY_ANOTHER: RefusalKind[] = ["rate-limit", "pruned", "missing-block"];
const rangeSchema = z.tuple([z.object({ toBlock: quantitySchema })]);

export async function dispatch(
  route: Route,
  method: string,
  params: unknown,
): Promise<ServedReply> {
  const { pool, options, signal } = route;
  const request: RpcRequest = { route, method, params };

  for (let round = 0; ; round++) {
    const failures: FailedTry[] = [];
    for (const endpoint of pool.ranked()) {
      let reply: Reply;
      try {
        reply = await ask(request, endpoint);
      } catch (error) {
        const isBusy = error instanceof Unreachable && error.failure === "busy";
        failures.push({ endpoint, kind: isBusy ? "rate-limit" : "down", error });
        endpoint.failingSince ??= monotonicNow();
        continue;
      }
      const kind = reply.error ? classifyRefusal(method, reply.error) : "other";
      if (kind === "rate-limit") endpoint.failingSince ??= monotonicNow();
      else endpoint.failingSince = undefined;
      if (!TRY_ANOTHER.includes(kind)) return serve(request, endpoint, reply);
      failures.push({ endpoint, kind, reply });
    }

    const pause = options.backoffMs[round];
    if (pause !== undefined && failures.some(({ kind }) => kind === "rate-limit")) {
      await sleep(pause, null, { signal }).catch(() => {});
      continue;
    }
    const { endpoint, reply, error } = failureToReport(failures, options.recoveryWaitMs);
    if (!reply) throw error;
    return serve(request, endpoint, reply);
  }
}

async function ask(request: RpcRequest, endpoint: PooledEndpoint): Promise<Reply> {
  const { route, method, params } = request;
  await route.pool.verifyChain(endpoint);
  const last = method === "eth_getLogs" && rangeSchema.safeParse(params).data?.[0].toBlock;
  // Asked for blocks that it lacks, a node gives no logs and no error.
  if (typeof last === "number" && last > endpoint.highestBlock - route.pool.finality) {
    const block = await post(request, endpoint, "eth_getBlockByNumber", [
      `0x${last.toString(16)}`,
      false,
    ]);
    if (block.error) return block;
    if (!block.result) return { error: { code: 0, message: `unknown block ${last}` } };
    endpoint.highestBlock = Math.max(endpoint.highestBlock, last);
  }
  return post(request, endpoint, method, params);
}

async function post(
  request: RpcRequest,
  endpoint: PooledEndpoint,
  method: string,
  params: unknown,
  isRetry = false,
): Promise<Reply> {
  try {
    return await endpoint.post(method, params, request.route.options.requestTimeoutMs);
  } catch (error) {
    if (!(error instanceof Unreachable)) throw error;
    if (error.failure === "lost" || error.failure === "stale") request.uncertainFailure ??= error;
    // Asking again is safe: a transaction is already signed, so it can be mined only once.
    if (error.failure === "stale" && !isRetry) return post(request, endpoint, method, params, true);
    throw error;
  }
}

function serve(
  { method, uncertainFailure }: RpcRequest,
  { host }: PooledEndpoint,
  reply: Reply,
): ServedReply {
  // The sender takes a refusal as proof that no node has the transaction, and would make another.
  if (reply.error && uncertainFailure && method === "eth_sendRawTransaction") {
    throw uncertainFailure;
  }
  return { ...reply, host };
}

/** "Pruned" makes a follower skip blocks, so it is reported only if no other node can help soon. */
function failureToReport(failures: FailedTry[], recoveryWaitMs: number): FailedTry {
  function rank({ endpoint, kind }: FailedTry): number {
    if (kind === "pruned") return 1;
    const mayRecover = monotonicNow() - (endpoint.failingSince ?? Infinity) < recoveryWaitMs;
    return mayRecover ? 0 : 2;
  }
  return failures.reduce((best, failure) => (rank(failure) < rank(best) ? failure : best));
}
