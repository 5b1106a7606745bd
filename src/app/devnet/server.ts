/** JSON-RPC over HTTP for the local chain: single requests and batches. */
import { type IncomingMessage, type Server, type ServerResponse, createServer } from "node:http";
import { ForgetbondError } from "../../base/errors";
import type { Reply, ReplyError } from "../../infrastructure/chain/rpc/replies";

/** Resolves to a method's result, or rejects with an RpcError. */
export type Handler = (method: string, params: unknown[]) => Promise<unknown>;

export const PARSE_ERROR = -32700;
export const INVALID_REQUEST = -32600;
export const METHOD_NOT_FOUND = -32601;
export const INVALID_PARAMS = -32602;
export const INTERNAL_ERROR = -32603;
export const REJECTED = -32000;

/** Becomes the `error` of a reply. */
export class RpcError extends Error {
  constructor(readonly reply: ReplyError) {
    super(reply.message);
  }
}

const MAX_BODY_BYTES = 16 * 1024 * 1024;

/** Pages from any origin may use the chain, so that a site under development can. */
const HEADERS = {
  "content-type": "application/json",
  "access-control-allow-origin": "*",
  "access-control-allow-methods": "OPTIONS, POST",
  "access-control-allow-headers": "*",
};

export function createRpcServer(handler: Handler): Server {
  return createServer((request, response) => {
    respond(handler, request, response).catch(() => response.destroy());
  });
}

async function respond(
  handler: Handler,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const body = await readBody(request);
  if (request.method === "OPTIONS") {
    response.writeHead(200, HEADERS).end();
  } else if (body === undefined) {
    const reply = failure(INVALID_REQUEST, `The request is larger than ${MAX_BODY_BYTES} bytes.`);
    response.writeHead(413, HEADERS).end(JSON.stringify(reply));
  } else {
    const reply = await answerBody(handler, body);
    response.writeHead(200, HEADERS).end(JSON.stringify(reply));
  }
}

/** Undefined if the body is too large. The rest is then discarded, so that an answer can follow. */
async function readBody(request: IncomingMessage): Promise<string | undefined> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size <= MAX_BODY_BYTES) chunks.push(chunk);
  }
  return size <= MAX_BODY_BYTES ? Buffer.concat(chunks).toString() : undefined;
}

async function answerBody(handler: Handler, body: string): Promise<object> {
  let parsed: unknown;
  try {
    parsed = JSON.parse(body);
  } catch {
    return failure(PARSE_ERROR, "The request is not JSON.");
  }
  if (!Array.isArray(parsed)) return answerCall(handler, parsed);
  const replies = [];
  for (const call of parsed) replies.push(await answerCall(handler, call));
  return replies;
}

async function answerCall(handler: Handler, call: unknown): Promise<object> {
  const { id = null, method, params = [] } = Object(call) as Record<string, unknown>;
  if (typeof method !== "string" || !Array.isArray(params)) {
    return failure(INVALID_REQUEST, "A request needs a method and a list of parameters.", id);
  }
  try {
    return envelope(id, { result: (await handler(method, params)) ?? null });
  } catch (error) {
    if (error instanceof RpcError) return envelope(id, { error: error.reply });
    if (error instanceof ForgetbondError) return failure(INTERNAL_ERROR, error.message, id);
    throw error;
  }
}

function failure(code: number, message: string, id: unknown = null): object {
  return envelope(id, { error: { code, message } });
}

function envelope(id: unknown, reply: Reply): object {
  return { jsonrpc: "2.0", id, ...reply };
}
