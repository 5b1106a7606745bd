import { request as httpRequest } from "node:http";
import { text } from "node:stream/consumers";
import { DomUtils, parseDocument } from "htmlparser2";
import { startDashboard } from "../../src/app/dashboard/server";
import { openSession } from "../../src/core/session/session";

/** A party's dashboard, in this process. */
export async function runDashboard(defer, net, { home, signer }, options = {}) {
  const { rpcUrl = net.rpcUrl, databaseUrl, ...rest } = options;
  const { contract } = net;
  const session = await openSession({ rpcUrl, databaseUrl, contract, home, allowPrivate: true });
  defer(() => session.close());
  const dashboard = await startDashboard(session, { home, signer, port: 0, ...rest });
  defer(() => dashboard.stop());
  return dashboard;
}

/** Sends exactly these headers, which `fetch` would not. */
export function send(url, { method = "GET", headers = {}, body = undefined } = {}) {
  return new Promise((resolve, reject) => {
    const request = httpRequest(url, { method, headers, agent: false }, async (response) =>
      resolve({
        status: response.statusCode,
        headers: response.headers,
        body: await text(response),
      }),
    );
    request.on("error", reject).end(body);
  });
}

const isOneText = ({ type, name }) => type === "text" || name === "bdi" || name === "code";
const words = (node) =>
  isOneText(node) ? DomUtils.textContent(node) : (node.children ?? []).map(words).join(" ");
const textOf = (node) => words(node).replace(/\s+/g, " ").trim();

/** Follows links and fills in forms as a browser does, once it has opened the printed link. */
export async function visit({ url }) {
  const { headers } = await send(url);
  const cookie = headers["set-cookie"][0].split(";")[0];
  const base = new URL(".", new URL(headers.location, url));
  const own = { cookie, origin: base.origin, "content-type": "application/x-www-form-urlencoded" };

  async function load(path, options = { headers: { cookie } }) {
    const reply = await send(new URL(path, base), options);
    if (reply.headers.location) return load(reply.headers.location);
    if (reply.headers.refresh) return load(path);
    const document = parseDocument(reply.body);
    const all = (name, within = document) => DomUtils.getElementsByTagName(name, within);
    const named = (tag, name, within) => all(tag, within).find((it) => textOf(it) === name);

    /** What the form of this button would send. */
    function form(name, typed = {}) {
      const element = all("form").find((it) => named("button", name, it));
      if (!element) throw new Error(`no button "${name}" in: ${textOf(document)}`);
      const fields = [...all("input", element), named("button", name, element)]
        .map(({ attribs }) => attribs)
        .filter((it) => it.name && (it.type !== "checkbox" || "checked" in it));
      const values = Object.fromEntries(fields.map((it) => [it.name, it.value ?? ""]));
      for (const select of all("select", element)) {
        const options = all("option", select).map(({ attribs }) => attribs);
        values[select.attribs.name] = (options.find((it) => "selected" in it) ?? options[0]).value;
      }
      return [element.attribs.action, { ...values, ...typed }];
    }

    return {
      ...reply,
      form,
      text: textOf(all("main")[0] ?? document),
      texts: (tag) => all(tag).map(textOf),
      rows: all("tbody").flatMap((body) => all("tr", body).map(textOf)),
      follow: (name) => load(named("a", name).attribs.href),
      press: (name, typed) => post(...form(name, typed)),
    };
  }

  const post = (path, fields) =>
    load(path, { method: "POST", headers: own, body: `${new URLSearchParams(fields)}` });
  return { base, cookie, own, open: (path) => load(path), post };
}
