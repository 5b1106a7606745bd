/**
 * Lets a client that is still sending read its refusal. A socket that is closed with unread bytes
 * is reset, and the reset makes the client drop an answer that has already reached it.
 */
import type { IncomingMessage } from "node:http";
import { PassThrough } from "node:stream";
import type { FastifyInstance } from "fastify";

/** How much of a refused body is read and thrown away. */
const MOST_BYTES = 64 * 1024 * 1024;
/** How long its connection stays open after the answer. */
const LINGER_MS = 5_000;

export function handleUnreadBodies(app: FastifyInstance): void {
  continueOnlyIfAccepted(app);

  app.addHook("onSend", async ({ raw }, reply, payload) => {
    if (reply.statusCode < 400 || typeof payload !== "string" || !isStillSending(raw)) {
      return payload;
    }
    // The whole answer leaves now. Only its end waits, since that may close the socket.
    reply.header("content-length", Buffer.byteLength(payload));
    const answer = new PassThrough();
    answer.write(payload);
    discardBody(raw, () => answer.end());
    return answer;
  });
}

/** Node.js would answer every `Expect: 100-continue` by asking for the body. */
function continueOnlyIfAccepted(app: FastifyInstance): void {
  const waiting = new WeakSet<IncomingMessage>();
  app.server.on("checkContinue", (request, response) => {
    waiting.add(request);
    app.server.emit("request", request, response);
  });
  app.addHook("preParsing", ({ raw, routeOptions }, reply, payload, done) => {
    const isTooLarge = Number(raw.headers["content-length"]) > routeOptions.bodyLimit;
    if (waiting.has(raw) && !isTooLarge) reply.raw.writeContinue();
    done(null, payload);
  });
}

function isStillSending({ headers, complete, destroyed }: IncomingMessage): boolean {
  const hasBody = "transfer-encoding" in headers || Number(headers["content-length"]) > 0;
  return hasBody && !complete && !destroyed;
}

function discardBody(request: IncomingMessage, onEnd: () => void): void {
  const { socket } = request;
  const start = socket.bytesRead;
  const timer = setTimeout(() => socket.destroy(), LINGER_MS).unref();
  request.on("data", () => {
    // A client that reads while it sends still has the rest of the time to notice the answer.
    if (socket.bytesRead - start > MOST_BYTES) request.pause();
  });
  request.once("end", onEnd);
  request.once("close", () => clearTimeout(timer));
}
