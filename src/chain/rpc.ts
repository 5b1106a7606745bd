import * as http from "node:http";
import * as https from "node:https";
import {
  FetchRequest,
  type JsonRpcError,
  type JsonRpcPayload,
  JsonRpcProvider,
  type JsonRpcResult,
  Network,
  isCallException,
} from "ethers";
import { ForgetbondError, systemCode } from "../protocol/errors";
import { quote } from "../protocol/text";
import { explainRevert } from "./reverts";

/**
 * An ethers provider whose every failure is a `ForgetbondError`. Errors from ethers hold the whole
 * RPC URL, API key included, so they stop here and only the host is ever shown.
 */
export class Rpc extends JsonRpcProvider {
  readonly #url: URL;
  readonly #agent: http.Agent;
  readonly #timeoutMs: number;

  constructor(url: URL, chainId: number, timeoutMs: number) {
    const agent = new (url.protocol === "https:" ? https : http).Agent({ keepAlive: true });
    const request = new FetchRequest(url.href);
    request.timeout = timeoutMs;
    request.getUrlFunc = FetchRequest.createGetUrlFunc({ agent });
    const network = new Network("chain", chainId);
    // The cache would give stale nonces, and some nodes refuse batches. Without a static network,
    // ethers retries a node that is down for ever, and prints to stdout.
    super(request, network, { staticNetwork: network, cacheTimeout: -1, batchMaxCount: 1 });
    this.#url = url;
    this.#agent = agent;
    this.#timeoutMs = timeoutMs;
  }

  override async _send(payload: JsonRpcPayload | JsonRpcPayload[]): Promise<JsonRpcResult[]> {
    let timer: NodeJS.Timeout | undefined;
    // The timeout in ethers covers neither connecting nor an answer that trickles in.
    const timeout = new Promise<never>((_resolve, reject) => {
      const error = Object.assign(new Error(), { code: "TIMEOUT" });
      timer = setTimeout(() => reject(error), this.#timeoutMs);
    });
    try {
      const results = await Promise.race([this.#sendOnLiveSocket(payload), timeout]);
      const { id } = [payload].flat()[0] ?? {};
      if (!results.some((result) => result.id === id)) throw new Error("not JSON-RPC");
      return results;
    } catch (error) {
      throw this.#unreachable(error);
    } finally {
      clearTimeout(timer);
    }
  }

  override getRpcError(payload: JsonRpcPayload, response: JsonRpcError): Error {
    const error = super.getRpcError(payload, response);
    const message = String(response.error.message);
    // For a call, ethers reports any failure as a revert, even a rate limit.
    if (isCallException(error) && (error.data || /revert/i.test(message))) {
      return explainRevert(error.data);
    }
    const secrets = [
      this.#url.password,
      ...`${this.#url.pathname}${this.#url.search}`.split(/[/?&=]/),
    ];
    const shown = secrets
      .filter((secret) => secret.length >= 8)
      .reduce((rest, secret) => rest.replaceAll(secret, "…"), message);
    return new NodeRefusal(
      `The node at ${this.#url.host} refused ${payload.method} with ${quote(shown)}.`,
      /nonce too low|nonce has already|replacement.*underpriced/i.test(message),
    );
  }

  override destroy(): void {
    super.destroy();
    this.#agent.destroy();
  }

  /**
   * A node may close an idle connection while this process is too busy to notice. Asking again is
   * safe: a transaction is already signed, so the node can take it only once.
   */
  async #sendOnLiveSocket(payload: JsonRpcPayload | JsonRpcPayload[]): Promise<JsonRpcResult[]> {
    const wasIdle = Object.keys(this.#agent.freeSockets).length > 0;
    try {
      return await super._send(payload);
    } catch (error) {
      if (!wasIdle || !["ECONNRESET", "EPIPE"].includes(systemCode(error) ?? "")) throw error;
      return super._send(payload);
    }
  }

  #unreachable(error: unknown): ForgetbondError {
    const code = systemCode(error) ?? "";
    const { response } = error as { response?: { statusCode?: number } };
    let cause = "does not answer as an Ethereum node";
    if (code === "TIMEOUT") cause = `did not answer within ${this.#timeoutMs / 1000} seconds`;
    else if (code === "SERVER_ERROR") {
      cause = `answers with HTTP ${response?.statusCode ?? "errors"}`;
    } else if (/^E[A-Z]|CERT/.test(code)) cause = `cannot be reached (${code})`;
    return new ForgetbondError(
      "NODE_UNREACHABLE",
      `The node at ${this.#url.host} ${cause}; check that it is running and that --rpc-url or FORGETBOND_RPC_URL is right.`,
    );
  }
}

/** The node answered a request with an error. */
export class NodeRefusal extends ForgetbondError {
  constructor(
    message: string,
    readonly nonceTaken: boolean,
  ) {
    super("NODE_ERROR", message);
  }
}
