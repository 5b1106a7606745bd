import { expect } from "chai";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { runDashboard, send, visit } from "../../../support/dashboard";
import { startNetwork } from "../../../support/network";

describe("the dashboard's guard", () => {
  const defer = cleanups();
  let net, dashboard, visitor, item;
  const at = (path) => new URL(path, visitor.base);

  before(async () => {
    net = await startNetwork(defer, { size: 1, threshold: 1 });
    item = await net.requested();
    dashboard = await runDashboard(defer, net, net.owner);
    visitor = await visit(dashboard);
  });

  /** Asks for the item's request, which holds its salt. */
  const download = (headers) =>
    send(at("request"), { method: "POST", headers, body: `item=${item.id}` });

  it("listens on loopback, and lets in whoever has the link", async () => {
    expect(dashboard.url).to.match(/^http:\/\/127\.0\.0\.1:\d+\/\?token=[\w-]{43}$/);
    const { headers } = await send(dashboard.url);
    expect(headers["set-cookie"][0]).to.include(
      `Path=${visitor.base.pathname}; HttpOnly; SameSite`,
    );
    expect(JSON.parse((await download(visitor.own)).body)).to.eql(item.request);
  });

  it("shows nothing without the token, not even where its pages are", async () => {
    const { cookie } = visitor;
    const other = await visit(await runDashboard(defer, net, net.owner));
    for (const [url, headers] of [
      [at("/"), {}],
      [at("/?token="), {}],
      [`${dashboard.url}x`, {}],
      [at("items"), {}],
      [at("style.css"), {}],
      [at("items"), { cookie: other.cookie }],
      [at("items"), { cookie: cookie.slice(0, -1) }],
      [at("/items"), { cookie }],
      [at("/%"), {}],
      [at("%"), {}],
    ]) {
      const reply = await send(url, { headers });
      expect([reply.status, reply.headers.location], `${url}`).to.eql([403, undefined]);
      expect(reply.body).to.match(/^To get in, open the link that `forgetbond dashboard` printed/);
    }
  });

  it("answers under no name but its own", async () => {
    const { port } = visitor.base;
    const statusAs = async (host, url = at("items")) =>
      (await send(url, { headers: { cookie: visitor.cookie, host } })).status;
    expect(await statusAs(`localhost:${port}`)).to.equal(200);
    for (const host of [`example.org:${port}`, `localhost.example.org:${port}`, "127.0.0.1"]) {
      expect([await statusAs(host), await statusAs(host, dashboard.url)], host).to.eql([403, 403]);
    }
  });

  it("takes a form from its own pages alone, even with the cookie", async () => {
    const { origin, ...withoutOrigin } = visitor.own;
    expect((await download(withoutOrigin)).status).to.equal(403);
    for (const other of ["null", net.site.url, `${origin}.example.org`]) {
      const headers = { ...withoutOrigin, origin: other };
      expect((await download(headers)).status, other).to.equal(403);
      expect((await send(at("items"), { headers })).status, other).to.equal(403);
    }
  });

  it("allows no script, frame or cache, on pages and refusals alike", async () => {
    const replies = [
      visitor.open("items"),
      visitor.open("nowhere"),
      visitor.open("%"),
      send(at("/")),
    ];
    for (const { headers } of await Promise.all(replies)) {
      expect(headers["content-security-policy"])
        .to.match(/^default-src 'none';.*form-action 'self'.*frame-ancestors 'none'/)
        .and.not.match(/script|unsafe|\*/);
      expect(headers).to.include({ "cache-control": "no-store", "referrer-policy": "same-origin" });
      expect(headers).not.to.have.property("access-control-allow-origin");
    }
  });

  it("puts neither a salt nor a key on a page", async () => {
    const { body, text } = await visitor.open(`item?id=${item.id}`);
    expect(text).to.include(item.page.url);
    for (const secret of [item.request.opening.salt, net.owner.signer.privateKey]) {
      expect(body + text).not.to.include(secret.slice(2));
    }
  });

  it("refuses a form that is too large, or of another kind", async () => {
    const large = await visitor.post("act", { action: "register", quote: "x".repeat(140_000) });
    expect([large.status, large.text]).to.satisfy(
      ([s, text]) => s === 413 && /too large/.test(text),
    );
    expect((await download({ ...visitor.own, "content-type": "text/plain" })).status).to.equal(415);
    for (const action of ["constructor", "remove", ""]) {
      expect((await visitor.post("act", { action })).text).to.include("There is no such action.");
    }
  });

  it("says so when its port is taken", async () => {
    const taken = runDashboard(defer, net, net.owner, { port: net.site.port });
    await fails(taken, "REFUSED", /is in use; choose another with --port/);
  });
});
