import { once } from "node:events";
import { createServer, request as httpRequest } from "node:http";
import { text } from "node:stream/consumers";

export async function serve(defer, handler, create = createServer, scheme = "http") {
  const server = create(handler);
  await once(server.listen(0, "127.0.0.1"), "listening");
  const stop = () => void server.close().closeAllConnections();
  defer(stop);
  return {
    url: `${scheme}://127.0.0.1:${server.address().port}`,
    port: server.address().port,
    stop,
  };
}

/** A web site. A page is a body, or a function that answers the request. */
export async function startSite(defer) {
  const pages = new Map();
  const requests = [];
  let agentUrl;
  const server = await serve(defer, (request, response) => {
    if (
      agentUrl &&
      /^\/(forgetbond\/|\.well-known\/)/.test(request.url) &&
      !pages.has(request.url)
    ) {
      return relay(agentUrl)(request, response);
    }
    requests.push(request);
    const page = pages.get(request.url);
    if (typeof page === "function") page(request, response);
    else response.writeHead(page === undefined ? 404 : 200).end(page ?? "not found");
  });
  let count = 0;
  function publish(page = `the private content of post ${count}`, extension = "") {
    const path = `/secret-post-${count++}${extension}`;
    pages.set(path, page);
    const set = (next) => void pages.set(path, next);
    return { url: server.url + path, path, body: page, set, remove: () => set(undefined) };
  }
  return { ...server, publish, pages, requests, passOn: (url) => (agentUrl = url) };
}

/** Answers as a reverse proxy does. */
export const relay = (target) => (request, response) => {
  const { method, headers } = request;
  const onward = httpRequest(target + request.url, { method, headers, agent: false }, (reply) =>
    reply.pipe(response.writeHead(reply.statusCode, reply.headers)),
  );
  onward.on("error", () =>
    response.headersSent ? response.destroy() : response.writeHead(502).end(),
  );
  response.on("close", () => onward.destroy());
  request.pipe(onward);
};

export const answer =
  (status, body = "", headers = {}) =>
  (_request, response) =>
    void response.writeHead(status, headers).end(body);

/** The URL of a server of ours that has stopped. */
export async function deadUrl() {
  const server = await serve(
    () => {},
    () => {},
  );
  server.stop();
  return server.url;
}

export async function callRpc(url, method, ...params) {
  const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method, params });
  const headers = { "content-type": "application/json" };
  const { result, error } = await (await fetch(url, { method: "POST", body, headers })).json();
  if (error) throw Object.assign(new Error(error.message), { rpc: error });
  return result;
}

/** Stands before a node. `proxy.intercept` may answer in its place, or throw to drop the request. */
export async function startProxy(defer, target) {
  const proxy = { intercept: (_call, forward) => forward(), calls: [] };
  const server = await serve(defer, async (request, response) => {
    try {
      const call = JSON.parse(await text(request));
      proxy.calls.push(call);
      const forward = () =>
        callRpc(target, call.method, ...call.params).then(
          (result) => ({ result }),
          (error) => (error.rpc ? { error: error.rpc } : Promise.reject(error)),
        );
      const reply = await proxy.intercept(call, forward);
      response.end(JSON.stringify({ jsonrpc: "2.0", id: call.id, ...reply }));
    } catch {
      response.destroy();
    }
  });
  return Object.assign(proxy, server);
}

/** Has a node's proxy fail from the moment that it has given a transaction's receipt. */
export function failAfterReceipt(proxy) {
  proxy.intercept = async ({ method }, forward) => {
    const reply = await forward();
    if (method === "eth_getTransactionReceipt" && reply.result) {
      proxy.intercept = () => Promise.reject(new Error("down"));
    }
    return reply;
  };
}
