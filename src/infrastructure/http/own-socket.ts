/** A connection that one caller has to itself, under the same guard as the shared ones. */
import { once } from "node:events";
import { type IncomingMessage, request as httpRequest } from "node:http";
import { request as httpsRequest } from "node:https";
import { type Socket, connect, isIP } from "node:net";
import { type ConnectionOptions, type TLSSocket, connect as connectTls } from "node:tls";
import { bareHost, guardLiteral, guardedLookup } from "./address-guard";
import { CONNECTION_LIMITS, type FetchOptions, type Stop, pinnedOrigin } from "./connections";

/** Connects to the URL's host and port, directly or through the proxy. `stop` ends it at any time. */
export async function openSocket(url: URL, options: FetchOptions, stop: Stop): Promise<Socket> {
  const { allowPrivate = false, proxy } = options;
  guardLiteral(url, allowPrivate);
  const port = Number(url.port || (url.protocol === "https:" ? 443 : 80));
  if (proxy !== undefined) {
    const { hostname } = await pinnedOrigin(url, allowPrivate);
    return tunnel(new URL(proxy), `${hostname}:${port}`, stop);
  }
  const socket = connect({ host: bareHost(url), port, lookup: guardedLookup(allowPrivate) });
  await once(watch(socket, stop), "connect");
  return socket;
}

/** Like `openSocket`, with the TLS handshake done. */
export async function openSecureSocket(
  url: URL,
  options: FetchOptions,
  stop: Stop,
  trust: Pick<ConnectionOptions, "ca" | "rejectUnauthorized">,
): Promise<TLSSocket> {
  // From here on, the secure socket sees the traffic and keeps the time.
  const socket = (await openSocket(url, options, stop)).setTimeout(0);
  const host = bareHost(url);
  const servername = isIP(host) ? undefined : host;
  const secure = connectTls({ ...trust, socket, host, servername, ALPNProtocols: ["http/1.1"] });
  await once(watch(secure, stop), "secureConnect");
  return secure;
}

async function tunnel(proxy: URL, target: string, stop: Stop): Promise<Socket> {
  const login = `${decodeURIComponent(proxy.username)}:${decodeURIComponent(proxy.password)}`;
  const authorization = `Basic ${Buffer.from(login).toString("base64")}`;
  const host = bareHost(proxy);
  const request = (proxy.protocol === "https:" ? httpsRequest : httpRequest)(proxy.origin, {
    method: "CONNECT",
    path: target,
    agent: false,
    servername: isIP(host) ? "" : host,
    headers: { host: target, ...(proxy.username && { "proxy-authorization": authorization }) },
  });
  request.on("error", () => {}).on("socket", (socket) => watch(socket, stop));
  const [response, socket] = (await once(request.end(), "connect")) as [IncomingMessage, Socket];
  if (response.statusCode === 200) return socket;
  socket.destroy();
  // In undici's words, which `toNoAnswer` knows.
  throw new Error(`Proxy response (${response.statusCode ?? 0})`);
}

/** Ends the socket when it is idle for too long, or when the caller stops. */
function watch(socket: Socket, stop: Stop): Socket {
  function giveUp(): void {
    socket.destroy(Object.assign(new Error("timed out"), { code: "ETIMEDOUT" }));
  }
  // Whoever uses the socket hears of its errors. Between two users, one must not end the process.
  socket.on("error", () => {});
  socket.setTimeout(CONNECTION_LIMITS.idleMs, giveUp);
  socket.once("close", () => stop.off("abort", giveUp));
  stop.once("abort", giveUp);
  if (stop.aborted) giveUp();
  return socket;
}
