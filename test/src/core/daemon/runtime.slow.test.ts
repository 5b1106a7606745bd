import { once } from "node:events";
import { connect } from "node:net";
import { expect } from "chai";
import { parseListenAddress } from "../../../../src/core/daemon/listener";
import { clientOf } from "../../../../src/infrastructure/http/server/rate-limit";
import { SECRET, startAgent, startHooks } from "../../../support/agent";
import { fails, until } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { POSTGRES, describeOnPostgres } from "../../../support/databases";
import { machineClock } from "../../../support/faults";
import { runDaemon, runOracle, startNetwork } from "../../../support/network";
import { startProxy } from "../../../support/servers";

const OFFER = "/.well-known/forgetbond.json";

describe("the daemons' runtime", () => {
  const defer = cleanups();
  const deferEach = cleanups(afterEach);
  let net;
  before(async () => (net = await startNetwork(defer, { size: 1, threshold: 1 })));
  const metricsOf = async ({ url }) => (await fetch(`${url}/metrics`)).text();
  const statusOf = async ({ url }, path, headers) => (await fetch(url + path, { headers })).status;

  it("gives each daemon health and metrics, on loopback", async () => {
    const agent = await startAgent(deferEach, net);
    const oracle = await runOracle(deferEach, net.oracles[0], { listen: "0" });
    const watcher = await runDaemon(deferEach, net.owner.watch, { listen: "0" });
    await agent.register();
    for (const [role, daemon] of Object.entries({ provider: agent, oracle, watcher })) {
      expect(daemon.url).to.match(/^http:\/\/127\.0\.0\.1:\d+$/);
      expect(await (await fetch(`${daemon.url}/health`)).json()).to.eql({
        status: "ok",
        role,
        failing: [],
      });
      expect(await metricsOf(daemon)).to.match(
        new RegExp(`^forgetbond_block{role="${role}"} [1-9]`, "m"),
      );
    }
    expect(await metricsOf(agent))
      .to.match(/^forgetbond_events_total{event="promised",role="provider"} 1$/m)
      .and.match(/^forgetbond_reserve_ether{role="provider"} 1$/m)
      // A route's pattern is counted, and never its ticket.
      .and.match(/route="\/forgetbond\/v1\/requests\/:ticket"/)
      .and.not.match(/[0-9a-f]{64}/);
  });

  it("is unhealthy while its node is away, alerts if that lasts, and recovers", async () => {
    const proxy = await startProxy(deferEach, net.rpcUrl);
    const hooks = await startHooks(deferEach);
    const { watch } = await net.party({ rpcUrl: proxy.url });
    const machine = machineClock(deferEach);
    const watcher = await runDaemon(deferEach, watch, {
      listen: "0",
      webhook: hooks.url,
      webhookSecret: SECRET,
    });
    proxy.intercept = () => Promise.reject();
    await until(async () => {
      // The time passes on chain too, or the machine's clock would be wrong afterwards.
      await net.advance(10);
      machine.pass(10);
      return watcher.logged(/node-down/);
    });
    expect(await statusOf(watcher, "/health")).to.equal(503);
    proxy.intercept = (_call, forward) => forward();
    await until(() => hooks.of("node-down").length > 0 && hooks.of("node-back").length > 0);
    await until(async () => (await statusOf(watcher, "/health")) === 200);
  });

  it("alerts once for each job that keeps failing", async () => {
    const proxy = await startProxy(deferEach, net.rpcUrl);
    const owner = await net.party({ rpcUrl: proxy.url });
    await net.due({ by: owner });
    proxy.intercept = (call, forward) =>
      call.params[0]?.data?.startsWith(owner.raw.getItem.fragment.selector)
        ? { error: { message: "no state" } }
        : forward();
    const realNow = Date.now;
    deferEach(() => (Date.now = realNow));
    const alerts = [];
    const log = {
      info() {},
      warn: ({ notice }, text) => notice && alerts.push(`${notice}: ${text}`),
    };
    for (let round = 0; round < 25; round++) {
      Date.now = () => realNow() + round * 31_000;
      expect((await owner.watchOnce({ log })).failed).to.equal(2);
    }
    const failing = /^job-failing: The (\w+) job .* keeps failing.*no state/;
    expect(alerts.map((it) => failing.exec(it)?.[1])).to.have.members(["item", "guarantee"]);
  });

  it("limits each address, and believes X-Forwarded-For only behind a proxy", async () => {
    const from = (address) => ({ "x-forwarded-for": `${Math.random()}, ${address}` });
    for (const [behindProxy, expected] of [
      [false, [200, 200, 429, 429]],
      [true, [200, 200, 429, 200]],
    ]) {
      const agent = await startAgent(deferEach, net, {
        client: await net.newProvider(),
        rate: 2,
        behindProxy,
      });
      const statuses = [];
      for (const last of [1, 1, 1, 2])
        statuses.push(await statusOf(agent, OFFER, from(`192.0.2.${last}`)));
      expect(statuses).to.eql(expected);
      expect([
        await statusOf(agent, "/health", from("192.0.2.1")),
        (await agent.upload({})).status,
      ]).to.eql([200, 400]);
      await agent.stop();
    }
    const clients = [
      "2001:db8::1",
      "2001:db8::2",
      "2001:db8:0:1::1",
      "::ffff:192.0.2.1",
      "192.0.2.1",
    ];
    expect(new Set(clients.map((ip) => clientOf({ ip }))).size).to.equal(3);
  });

  it("stops although a node, a webhook and a client all hang", async () => {
    const proxy = await startProxy(deferEach, net.rpcUrl);
    const client = await net.party({ ...(await net.newProvider()), rpcUrl: proxy.url });
    const agent = await startAgent(deferEach, net, { client });
    agent.hooks.on.ownership = () => new Promise(() => {});
    const { request } = await net.requested({
      sign: true,
      grace: 86_400,
      provider: client.address,
    });
    const asking = agent
      .call("/forgetbond/v1/requests", { request })
      .catch(() => ({ status: 503 }));
    await until(() => agent.hooks.of("ownership").length > 0);
    const socket = connect(new URL(agent.url).port, "127.0.0.1").on("error", () => {});
    socket.resume().write("POST /forgetbond/v1/requests HTTP/1.1\r\n");
    const closed = new Promise((resolve) => socket.once("close", resolve));
    await once(socket, "connect");
    let isHanging = false;
    proxy.intercept = () => new Promise(() => (isHanging = true));
    await until(() => isHanging);

    await agent.stop();
    await closed;
    expect((await asking).status).to.equal(503);
  });

  it("has a second process on SQLite stand by, and take over", async () => {
    const client = await net.newProvider();
    const first = await startAgent(deferEach, net, { client });
    await until(() => first.logged(/leading/));
    const second = await startAgent(deferEach, net, { client: await net.party(client) });
    const { id } = await second.register();
    expect(second.logged(/leading|on chain/)).to.equal(false);
    await first.stop();
    await net.advance(3601);
    await until(() => second.hooks.of("delete", id).length > 0);
  });

  it("refuses an address that is taken or malformed, and settings that cannot work", async () => {
    const taken = String(net.site.port);
    await fails(net.owner.watch({ listen: taken }), "REFUSED", /is in use/);
    expect(
      (await runDaemon(deferEach, net.owner.watch, { listen: taken, orAnyPort: true })).url,
    ).not.to.equal(net.site.url);
    expect(
      [" 80", ":80", "[::1]:80", "0.0.0.0:80"].map((text) => parseListenAddress(text).host),
    ).to.eql(["127.0.0.1", "127.0.0.1", "::1", "0.0.0.0"]);
    for (const [options, pattern] of [
      [{ listen: "65536" }, /no address to listen on/],
      [{ rate: 0 }, /rate must be/],
      [{ deleteWebhook: undefined }, /needs a way to delete/],
      [{ deleteWebhook: "ftp://hunter2" }, /^The delete webhook must be an http/],
      [{ webhookSecret: "hunter2" }, /secret must be/],
      [{ apiToken: "hunter2" }, /at least 24/],
      [{ defaultPenalty: 2n, maxPenalty: 1n }, /above the largest/],
      [{ baseUrls: ["https://example.org/"] }, /one of the origins/],
    ]) {
      const { message } = await fails(
        startAgent(deferEach, net, options),
        "INVALID_INPUT",
        pattern,
      );
      expect(message).not.to.include("hunter2");
    }
    await fails(
      startAgent(deferEach, net, { client: await net.newProvider({ origins: [] }) }),
      "REFUSED",
      /--origin/,
    );
  });

  describeOnPostgres("on PostgreSQL", () => {
    it("has three workers with one key share the work, and do each thing once", async () => {
      const databaseUrl = await POSTGRES.freshUrl(deferEach);
      const signer = await net.fundedKey();
      const clients = [];
      for (let count = 0; count < 3; count++)
        clients.push(await net.party({ signer, databaseUrl }));
      await clients[0].provider.init({
        committee: net.committee,
        deposit: 10n ** 18n,
        origins: [net.site.url],
      });
      // Each of these is released in a transaction of its own, and all become ready together.
      const single = [];
      for (let count = 0; count < 12; count++)
        single.push((await net.active({ from: clients[0] })).id);
      const agents = [];
      for (const client of clients) agents.push(await startAgent(deferEach, net, { client }));
      const replies = await Promise.all(
        Array.from({ length: 60 }, (_, index) =>
          agents[index % 3].upload({
            url: net.site.publish().url,
            owner: net.owner.address,
            expires: "1h",
          }),
        ),
      );
      const ids = [...single, ...replies.map(({ body }) => body.id)];

      await net.advance(3700);
      const deleted = () =>
        agents.flatMap(({ hooks }) => hooks.of("delete").map(({ item }) => item));
      await until(() => deleted().length >= ids.length);
      await net.advance(95 * 86_400);
      await until(async () => (await clients[0].provider.status()).exposure === 0n);
      expect(deleted()).to.have.members(ids);
      expect(agents.filter(({ hooks }) => hooks.of("delete").length > 0).length).to.be.above(1);
      expect(agents.flatMap(({ lines }) => lines).filter((line) => /again/.test(line))).to.eql([]);
    });
  });
});
