import type { IncomingMessage, RequestListener } from "node:http";
import { buffer } from "node:stream/consumers";

/** A careless cache in front of a key holder. It keeps every share, whatever the headers say. */
export interface Cache {
  listener: RequestListener;
  passTo(url: string): void;
  /** Drops what it has, and keeps nothing more. */
  turnOff(): void;
}

interface Answer {
  status: number;
  body: Buffer;
}

export function createCache(): Cache {
  let target = "";
  let kept: Map<string, Answer> | undefined = new Map();

  async function answer(request: IncomingMessage): Promise<Answer> {
    const { method, url: path = "" } = request;
    const known = kept?.get(path);
    if (known) return known;
    const body = method === "POST" ? await buffer(request) : undefined;
    const headers = { "content-type": "application/json" };
    const reply = await fetch(target + path, { method, headers, body });
    const fresh = { status: reply.status, body: Buffer.from(await reply.arrayBuffer()) };
    if (method === "GET" && reply.ok) kept?.set(path, fresh);
    return fresh;
  }

  return {
    listener: (request, response) =>
      void answer(request).then(
        ({ status, body }) => response.writeHead(status).end(body),
        () => response.writeHead(502).end(),
      ),
    passTo(url) {
      target = url;
    },
    turnOff() {
      kept = undefined;
    },
  };
}
