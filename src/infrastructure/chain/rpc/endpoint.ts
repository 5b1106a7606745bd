/** JSON-RPC over HTTP to one URL. The client in ethers cannot end a request, and retries 429s. */
import * as http from "node:http";
import * as https from "node:https";
import { pipeline } from "node:stream";
import { text } from "node:stream/consumers";
import { createGunzip } from "node:zlib";
import { z } from "zod";
import { ForgetbondError, systemCode } from "../../../base/errors";
import { type Reply, isRevertReply } from "./replies";

export interface Endpoint {
  /** All of the URL that may be shown: the rest may hold an API key. */
  host: string;
  /** Rejects only with `Unreachable`. */
  post(method: string, params: unknown, timeoutMs: number): Promise<Reply>;
  /** Ends the requests in flight, and refuses new ones. */
  close(): void;
}

/**
 * `unsent`: the node never saw the request. `busy`: it asked for fewer of them. `stale`: it had
 * closed the connection while that was idle. `lost`: anything else.
 */
type Failure = "unsent" | "busy" | "stale" | "lost";

export class Unreachable extends ForgetbondError {
  constructor(
    host: string,
    problem: string,
    readonly failure: Failure,
    cause?: unknown,
  ) {
    super("NODE_UNREACHABLE", `The node at ${host} ${problem}.`, {
      reason: "node-unreachable",
      details: { failure },
      cause,
      // An endpoint that has been closed never opens again.
      retryable: problem !== CLOSED,
    });
  }
}

interface Answer {
  status: number;
  body: string;
}

const HEADERS = { "content-type": "application/json", "accept-encoding": "gzip" };
const CLOSED = "is no longer connected";
const NOT_A_NODE = "does not answer as an Ethereum node";
const RANGE_CAP_STATUSES = [400, 413];

const replySchema = z.object({
  id: z.unknown().optional(),
  result: z.unknown().optional(),
  error: z
    .object({
      code: z.number().catch(0),
      message: z.string().catch(""),
      data: z.unknown().optional(),
    })
    .nullish(),
});

export function createEndpoint(url: URL): Endpoint {
  const { host } = url;
  const client = url.protocol === "https:" ? https : http;
  const agent = new client.Agent({ keepAlive: true });
  const inFlight = new Set<() => void>();
  let lastId = 0;
  let isClosed = false;

  async function post(method: string, params: unknown, timeoutMs: number): Promise<Reply> {
    if (isClosed) throw new Unreachable(host, CLOSED, "unsent");
    lastId++;
    const id = lastId;
    const json = JSON.stringify({ jsonrpc: "2.0", id, method, params });
    const { status, body } = await exchange(json, timeoutMs);
    const reply = parseReply(body, id);
    if (reply && (status < 300 || isRevertReply(reply))) return reply;
    if (RANGE_CAP_STATUSES.includes(status)) {
      if (reply?.error) return reply;
      if (method === "eth_getLogs") return { error: { code: 0, message: `HTTP ${status}` } };
    }
    if (status < 300) throw new Unreachable(host, NOT_A_NODE, "lost");
    throw new Unreachable(host, `answers with HTTP ${status}`, status === 429 ? "busy" : "lost");
  }

  async function exchange(json: string, timeoutMs: number): Promise<Answer> {
    const controller = new AbortController();
    const cutOff = (problem: string): void =>
      controller.abort(new Unreachable(host, problem, "lost"));
    const end = (): void => cutOff(CLOSED);
    // One timer for connecting, waiting, and an answer that trickles in.
    const timer = setTimeout(
      cutOff,
      timeoutMs,
      `did not answer within ${timeoutMs / 1000} seconds`,
    );
    const { signal } = controller;
    let request: http.ClientRequest | undefined;
    inFlight.add(end);
    try {
      const response = await new Promise<http.IncomingMessage>((resolve, reject) => {
        request = client.request(url, { method: "POST", headers: HEADERS, agent, signal }, resolve);
        request.on("error", reject).end(json);
      });
      const isZipped = response.headers["content-encoding"] === "gzip";
      const body = await text(isZipped ? pipeline(response, createGunzip(), () => {}) : response);
      return { status: response.statusCode ?? 0, body };
    } catch (error) {
      if (signal.aborted) throw signal.reason;
      const failed = unreachable(error, request?.reusedSocket);
      // The other idle connections are as old, and the second try must not take one of them.
      if (failed.failure === "stale") {
        for (const socket of Object.values(agent.freeSockets).flat()) socket?.destroy();
      }
      throw failed;
    } finally {
      clearTimeout(timer);
      inFlight.delete(end);
    }
  }

  function unreachable(error: unknown, wasIdle = false): Unreachable {
    const code = systemCode(error) ?? "";
    if (!/^E[A-Z]|CERT/.test(code)) return new Unreachable(host, NOT_A_NODE, "lost", error);
    let failure: Failure = "lost";
    if (/^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN)$|CERT/.test(code)) failure = "unsent";
    else if (wasIdle && ["ECONNRESET", "EPIPE"].includes(code)) failure = "stale";
    return new Unreachable(host, `cannot be reached (${code})`, failure, error);
  }

  function close(): void {
    isClosed = true;
    for (const end of inFlight) end();
    agent.destroy();
  }

  return { host, post, close };
}

function parseReply(body: string, id: number): Reply | undefined {
  try {
    const reply = replySchema.parse([JSON.parse(body)].flat()[0]);
    // A gateway that turns a request away often does not read its id.
    if (reply.error) return { error: reply.error };
    return reply.id === id && reply.result !== undefined ? { result: reply.result } : undefined;
  } catch {
    return undefined;
  }
}
