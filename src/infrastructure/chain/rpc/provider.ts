import { setMaxListeners } from "node:events";
import {
  JsonRpcApiProvider,
  type JsonRpcError,
  type JsonRpcPayload,
  type JsonRpcResult,
  Network,
  isCallException,
} from "ethers";
import type { z } from "zod";
import { explainRevert } from "../reverts";
import type { EndpointPool } from "./endpoint-pool";
import { type FailoverOptions, type Route, dispatch } from "./failover";
import { NodeRefusal, classifyRefusal, unusableAnswer } from "./replies";

/**
 * An ethers provider whose every failure is a `ForgetbondError`. Errors from ethers hold the whole
 * RPC URL, API key included, so ethers is never given one, and only the host is ever shown.
 */
export class Rpc extends JsonRpcApiProvider {
  readonly #route: Route;
  readonly #closing = new AbortController();

  constructor(pool: EndpointPool, options: FailoverOptions) {
    const network = new Network("chain", pool.chainId);
    // The cache would give stale nonces, and some nodes refuse batches. Without a static network,
    // ethers retries a node that is down for ever, and prints to stdout.
    super(network, { staticNetwork: network, cacheTimeout: -1, batchMaxCount: 1 });
    this.#route = { pool, options, signal: this.#closing.signal };
    // Any number of requests may be pausing at once.
    setMaxListeners(0, this.#closing.signal);
    this._start();
  }

  /** Like `send`, for an answer that must have this shape. */
  async ask<Value>(schema: z.ZodType<Value>, method: string, params: unknown[]): Promise<Value> {
    const answer = schema.safeParse(await this.send(method, params));
    if (!answer.success) throw unusableAnswer(method);
    return answer.data;
  }

  override _send(
    payload: JsonRpcPayload | JsonRpcPayload[],
  ): Promise<(JsonRpcResult | JsonRpcError)[]> {
    return Promise.all(
      [payload].flat().map(async ({ id, method, params }) => {
        const { host, result, error } = await dispatch(this.#route, method, params);
        return error ? { id, error, host } : { id, result };
      }),
    );
  }

  override getRpcError(payload: JsonRpcPayload, response: JsonRpcError & { host: string }): Error {
    const error = super.getRpcError(payload, response);
    const { code, message = "" } = response.error;
    // For a call, ethers reports any failure as a revert, even a rate limit.
    if (isCallException(error) && (error.data || /revert/i.test(message))) {
      return explainRevert(error.data);
    }
    const { method } = payload;
    const words = this.#route.pool.redact(message);
    return new NodeRefusal(
      response.host,
      method,
      words,
      classifyRefusal(method, { code, message }),
    );
  }

  /** Also ends the requests in flight. */
  override destroy(): void {
    super.destroy();
    this.#route.pool.close();
    this.#closing.abort();
  }
}
