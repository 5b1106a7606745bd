import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect } from "chai";
import { startAgent, startHooks } from "../../../support/agent";
import { until } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { openAt } from "../../../support/databases";
import { FEE, eth, runQuietOracle, startNetwork } from "../../../support/network";
import { answer } from "../../../support/servers";

const HOUR = 3600;
const DAY = 86_400;

describe("the provider's agent", () => {
  const defer = cleanups();
  const deferEach = cleanups(afterEach);
  let net, client;
  before(async () => {
    net = await startNetwork(defer, { size: 1, threshold: 1 });
    await runQuietOracle(defer, net.oracles[0]);
  });
  async function agentWith(options = {}, books = {}) {
    client = await net.newProvider(books);
    return startAgent(deferEach, net, { client, ...options });
  }
  const isOnline = async ({ url }) => (await fetch(url)).ok;
  const goes = (item) => until(async () => !(await isOnline(item.page)), "its deletion");
  const books = () => client.provider.status();

  it("deletes at the expiry and not before, purges, and leaves nothing to pay", async () => {
    const cache = await startHooks(deferEach);
    const agent = await agentWith({ purgeWebhook: cache.url });
    const [soon, later, cancelled] = await Promise.all([
      agent.register(),
      agent.register({ expires: { after: 2 * HOUR } }),
      agent.register(),
    ]);
    await net.owner.remove(cancelled.id);
    await net.advance(HOUR + 1);
    await goes(soon);
    expect(agent.hooks.of("delete")).to.have.length(1);
    expect(agent.hooks.of("delete")[0]).to.include({
      item: soon.id,
      url: soon.url,
      owner: net.owner.address,
    });
    await net.advance(2 * DAY + HOUR);
    await goes(later);
    expect(cache.of("purge", soon.id)[0].url).to.equal(soon.url);
    expect(await net.owner.verify(soon.id)).to.include({ verdict: "gone", payouts: 0 });
    expect([await isOnline(cancelled.page), agent.hooks.of("still-online")]).to.eql([true, []]);
    expect(agent.lines.join()).not.to.include("secret-post");
  });

  it("deletes on a revocation, an attested event and the owner's silence", async () => {
    const agent = await agentWith();
    const expires = { after: 300 * DAY };
    const [revoked, kept, awaited, idle] = await Promise.all(
      [
        { kind: "on-demand" },
        { kind: "on-demand" },
        { kind: "event", name: "the vote is over", attester: net.owner.address },
        { kind: "inactivity", period: 2 * DAY },
      ].map((condition) => agent.register({ expires, condition })),
    );
    await net.owner.revoke(revoked.id);
    await goes(revoked);
    await net.owner.attest("the vote is over");
    await goes(awaited);

    await net.advance(DAY);
    await net.owner.checkIn();
    await net.advance(DAY + HOUR);
    await net.owner.revoke(kept.id);
    await goes(kept);
    expect(await isOnline(idle.page)).to.equal(true);
    await net.advance(DAY);
    await goes(idle);
  });

  it("deletes on the owner's silence when a reorganisation undoes its check-in", async () => {
    const agent = await agentWith();
    const condition = { kind: "inactivity", period: 30 * DAY };
    const idle = await agent.register({ expires: { after: 300 * DAY }, condition });
    const db = await openAt(deferEach, pathToFileURL(join(client.home, "forgetbond.db")).href);
    async function isAsleep() {
      const job = db.selectFrom("jobs").select("due_at").where("key", "=", idle.id);
      return (await job.executeTakeFirst())?.due_at > (await net.node.getBlock("latest")).timestamp;
    }
    await net.advance(30 * DAY - 600);
    await until(isAsleep);
    const snapshot = await net.rpc("evm_snapshot");
    await net.owner.checkIn();
    await net.advance(700);
    await until(isAsleep);
    await net.rpc("evm_revert", snapshot);
    await net.advance(2 * HOUR);
    await goes(idle);
  });

  it("hides content outside its weekly hours, puts it back, and deletes it in the end", async () => {
    const agent = await agentWith({ minGrace: HOUR });
    const { timestamp } = await net.node.getBlock("latest");
    await net.advance(DAY - (timestamp % DAY) + 10 * HOUR);
    const condition = { kind: "weekly", online: "daily 9-17" };
    const item = await agent.register({ expires: { after: 2 * DAY }, condition });
    agent.hooks.on.hide = () => item.page.remove();
    agent.hooks.on.restore = () => item.page.set(item.page.body);
    await net.advance(7 * HOUR + 60);
    await goes(item);
    await net.advance(16 * HOUR);
    await until(() => isOnline(item.page));
    await net.advance(2 * DAY);
    await goes(item);
    const types = agent.hooks.calls.map(({ type }) => type);
    expect(types).to.eql(["ownership", "hide", "restore", "delete"]);
  });

  it("keeps trying, alerts while grace remains, and says when the content has gone", async () => {
    const agent = await agentWith();
    const item = await agent.register();
    const deletion = agent.hooks.on.delete;
    agent.hooks.on.delete = () => Promise.reject();
    await net.advance(HOUR + 1);
    await until(() => agent.logged(/could not delete.*HTTP 500/));
    agent.hooks.on.delete = () => {};
    await net.advance(13 * HOUR);
    const [alert] = await until(
      () => agent.hooks.of("still-online").length > 0 && agent.hooks.of("still-online"),
    );
    expect(alert).to.include({ item: item.id, isAlert: true });
    expect(alert.text).to.match(/delivers exactly this content.*is due at/);
    expect((await net.owner.status(item.id)).state).to.equal("grace");

    agent.hooks.on.delete = deletion;
    await net.advance(HOUR);
    await until(() => agent.hooks.of("now-offline").length > 0);
    expect(agent.hooks.of("still-online")).to.have.length(1);
  });

  it("deletes again what comes back, and does not take a failing site for a deletion", async () => {
    const agent = await agentWith();
    const item = await agent.register();
    await net.advance(HOUR + 1);
    await until(() => agent.logged(/probed.*gone/));
    item.page.set(item.page.body);
    agent.hooks.on.delete = () => item.page.set(answer(500));
    await net.advance(40 * HOUR);
    await until(() => agent.hooks.of("still-online").length > 0);
    expect(agent.hooks.of("delete")).to.have.length(2);
  });

  it("takes on what was promised by hand, and revoked, before it first ran", async () => {
    client = await net.newProvider();
    const single = await net.active({ from: client });
    const row = net.site.publish();
    const revoked = net.site.publish();
    const entries = [row, revoked].map(({ url }) => ({
      url,
      owner: net.owner.address,
      penalty: "0.01",
      onDemand: true,
      expires: url === row.url ? "1h" : "1y",
    }));
    await client.provider.batch({ entries });
    const { id } = (await client.list()).items.find(({ url }) => url === revoked.url);
    await net.owner.import(JSON.parse(await client.handOver(id)));
    await net.owner.revoke(id);
    await net.advance(60);

    await startAgent(deferEach, net, { client });
    await goes({ page: revoked });
    expect([await isOnline(row), await isOnline(single.page)]).to.eql([true, true]);
    await net.advance(HOUR);
    await Promise.all([goes(single), goes({ page: row })]);
  });

  it("commits a batch again that a reorganisation undid, so that its receipt stays good", async () => {
    const agent = await agentWith();
    const snapshot = await net.rpc("evm_snapshot");
    const item = await agent.register();
    await net.rpc("evm_revert", snapshot);
    await net.advance(20);
    await until(async () => (await net.owner.status(item.id)).state === "active");
    expect((await books()).exposure).to.equal(eth(0.01) + FEE);
  });

  it("tops up for a batch within its budget, and makes the rest wait", async () => {
    const payout = eth(0.05) + FEE;
    const agent = await agentWith({ budget: eth(0.12) }, { deposit: 0n, ratio: 10_000 });
    const row = () => ({
      url: net.site.publish().url,
      owner: net.owner.address,
      expires: "90d",
      penalty: "0.05",
    });
    const rows = [row(), row(), row()];
    const states = async () =>
      (await Promise.all(rows.map((it) => agent.upload(it, ""))))
        .map(({ body }) => body.state)
        .sort();
    await until(async () => (await states()).join() === "pending,promised,promised");
    await until(() => agent.hooks.of("reserve-short").length > 0);
    expect((await books()).reserve).to.equal(2n * payout);

    await net.advance(31 * DAY);
    await until(async () => !(await states()).includes("pending"));
    expect((await books()).reserve).to.equal(3n * payout);
  });

  it("pays its debts, refills the reserve, and releases all that has ended", async () => {
    const agent = await agentWith({ budget: eth(1) }, { deposit: eth(0.06) });
    const items = await Promise.all([1, 2, 3, 4].map(() => agent.register({ penalty: eth(0.05) })));
    agent.hooks.on.delete = () => {};
    await agent.stop();
    await net.advance(3 * DAY);
    for (const { id } of items.slice(0, 2)) await net.owner.verify(id);
    // This one leaves its batch, and has to be released by itself.
    items[2].page.remove();
    await net.owner.verify(items[2].id, { path: "public", wait: true });
    expect((await books()).debt > 0n).to.equal(true);

    const again = await startAgent(deferEach, net, { client, budget: eth(1) });
    await until(async () => (await books()).debt === 0n);
    const { reserve, required } = await books();
    expect(reserve).to.equal(required);
    await until(() => again.hooks.of("penalty-paid").length === 2);
    await net.advance(31 * DAY);
    // An item keeps its weight if a violation was proven in its batch, also after it has left.
    const violated = items.slice(0, 2).map(({ batch }) => batch);
    const reducible = items.slice(2).filter(({ batch }) => !violated.includes(batch));
    const quiet = BigInt(reducible.length) * (eth(0.05) + FEE);
    await until(async () => (await books()).relief === (3n * quiet) / 4n);
    await net.advance(62 * DAY);
    await until(async () => (await books()).exposure === 0n);
  });
});
