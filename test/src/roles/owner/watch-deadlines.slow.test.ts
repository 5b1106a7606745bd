import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect } from "chai";
import { SECRET, startHooks } from "../../../support/agent";
import { until } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { openAt } from "../../../support/databases";
import { hanging, machineClock, refuseWrites } from "../../../support/faults";
import { eth, runDaemon, runOracle, runQuietOracle, startNetwork } from "../../../support/network";
import { answer, serve, startSite } from "../../../support/servers";

const HOUR = 3600;
const DAY = 86_400;
const YEAR = 365 * 86_400;

describe("the watcher, when time is short or wrong", () => {
  const defer = cleanups(afterEach);
  let machine, net, owner, hooks, oracle;

  async function setUp({ chainId, rate } = {}) {
    machine = machineClock(defer);
    net = await startNetwork(defer, { size: 1, threshold: 1, chainId });
    ({ owner } = net);
    oracle = await runQuietOracle(defer, net.oracles[0], { rate });
    hooks = await startHooks(defer);
  }
  const notices = () => ({ webhook: hooks.url, webhookSecret: SECRET });
  const once = (options) => owner.watchOnce({ ...notices(), ...options });
  const watch = (options) => runDaemon(defer, owner.watch, { ...notices(), ...options });
  const isPaid = async ({ id }) => (await owner.raw.getItem(id)).payouts > 0n;
  const database = () => openAt(defer, pathToFileURL(join(owner.home, "forgetbond.db")).href);
  const failing = async ({ url }) => (await (await fetch(`${url}/health`)).json()).failing;

  async function promise(pages, terms = {}) {
    const origins = [...new Set(pages.map(({ url }) => new URL(url).origin))];
    const provider = await net.newProvider({ origins, deposit: eth(5) });
    const row = { owner: owner.address, penalty: "0.01", expires: "1h", grace: 0, ...terms };
    await provider.provider.batch({ entries: pages.map(({ url }) => ({ url, ...row })) });
    const { items } = await provider.list({ limit: 1000 });
    for (const { id } of items) await owner.import(JSON.parse(await provider.handOver(id)));
    return items;
  }
  const pagesOn = (site, length) => Array.from({ length }, () => site.publish());

  it("plans nothing by a date that is a year ahead, says so, and claims when the item is due", async () => {
    await setUp({ chainId: 17000 });
    const item = await net.active();
    machine.jump(YEAR);
    expect(await once()).to.eql({
      probed: 0,
      claimed: 0,
      alerts: 1,
      failed: 0,
      nextAt: item.request.terms.expiry,
    });
    machine.jump(-YEAR);
    await net.advance(HOUR + 5);
    machine.pass(HOUR);
    expect(await once()).to.include({ claimed: 1, alerts: 0 });
  });

  it("heals a plan that it made while its node gave a false future", async () => {
    await setUp({ chainId: 17000 });
    const item = await net.active();
    const snapshot = await net.rpc("evm_snapshot");
    await watch();
    await net.advance(YEAR);
    await until(() => hooks.of("missed").length > 0);
    await net.rpc("evm_revert", snapshot);
    const db = await database();
    const job = db.selectFrom("jobs").select("due_at").where("key", "=", item.id);
    await until(async () => (await job.executeTakeFirst())?.due_at === item.request.terms.expiry);
  });

  it("asks the oracles about many items of a quick site at once, when they are slow", async () => {
    await setUp();
    const hung = hanging();
    await net.oracles[0].oracle.init({ endpoint: (await serve(defer, hung)).url });
    await promise(pagesOn(net.site, 12));
    await net.advance(2 * HOUR);
    await watch();
    await until(() => hung.open() > 8);
  });

  it("heals the plans that version 0.7 made by a wrong clock, and tells of no payout twice", async () => {
    await setUp();
    const items = [];
    for (let count = 0; count < 6; count++) items.push(await net.active());
    const [asleep, ended, resting, retrying, closing, paid] = items;
    await net.advance(HOUR + 5);
    for (const { page } of items.slice(0, 5)) page.remove();
    expect((await once()).claimed).to.equal(1);
    for (const { page } of items) page.set(page.body);
    await net.advance(89 * DAY);

    // As that version left them, after a run with the date a year, a month or a day ahead.
    const db = await database();
    const { timestamp: now } = await net.node.getBlock("latest");
    const { closesAt } = await owner.status(closing.id);
    const plan = ({ id }, dueAt, state, retryAt = 0) =>
      db
        .updateTable("jobs")
        .set({ due_at: dueAt, retry_at: retryAt, state: JSON.stringify(state) })
        .where("key", "=", id)
        .execute();
    await plan(asleep, now + YEAR, { endedIn: 20 });
    await plan(resting, now + 31 * DAY, { lookAt: now + 31 * DAY });
    await plan(retrying, 0, {}, Date.now() + YEAR * 1000);
    await plan(closing, closesAt, { lookAt: closesAt });
    await db.deleteFrom("jobs").where("key", "in", [ended.id, paid.id]).execute();
    await db.deleteFrom("clocks").execute();

    expect(await once()).to.include({ claimed: 5, alerts: 0, failed: 0 });
    expect(hooks.of("paid").map(({ item }) => item)).to.have.members(items.map(({ id }) => id));
  });

  for (const where of ["another site", "the same site"]) {
    it(`claims in a closing window while 24 items hang on ${where}`, async () => {
      await setUp();
      const slow = pagesOn(where === "the same site" ? net.site : await startSite(defer), 24);
      await promise(slow);
      const [urgent] = await promise(pagesOn(net.site, 1), { expires: "10d", claimWindow: "1d" });
      const hung = hanging();
      for (const page of slow) page.set(hung);
      await net.advance(2 * HOUR);
      const watcher = await watch();
      await until(() => hung.open() === 4);
      const { timestamp } = await net.node.getBlock("latest");
      await net.advance(urgent.closesAt - 25 - timestamp);
      await until(() => hooks.of("paid", urgent.id).length > 0);
      // Nothing had to end for that.
      expect(watcher.logged(/probed.*inconclusive/)).to.equal(false);
    });
  }

  it("has a public check answered while eight downloads hang", async () => {
    await setUp();
    await oracle.stop();
    const pages = pagesOn(net.site, 9);
    const items = await promise(pages);
    await net.advance(2 * HOUR);
    const hung = hanging();
    for (const page of pages.slice(1)) page.set(hung);
    const quick = items.find(({ url }) => url === pages[0].url);
    for (const { id } of items) if (id !== quick.id) await owner.verify(id, { path: "public" });
    const daemon = await runOracle(defer, net.oracles[0]);
    await until(() => hung.open() === 8);
    await net.advance(5);
    await owner.verify(quick.id, { path: "public" });
    await until(() => isPaid(quick));
    expect(daemon.logged(/probed.*inconclusive/)).to.equal(false);
  });

  it("has an oracle fail its health while a check nears its end unanswered", async () => {
    await setUp();
    const { id } = await net.due();
    await net.rpc("hardhat_setBalance", net.oracles[0].address, "0x0");
    await owner.verify(id, { path: "public" });
    await until(() => oracle.logged(/will try this check again.*insufficient funds/));
    expect(await failing(oracle)).to.eql([]);
    await net.advance(50 * 60);
    await until(async () => (await failing(oracle)).includes("deadlines"));
    await net.advance(HOUR);
    await until(async () => (await failing(oracle)).length === 0);
  });

  it("catches a site that turns away the first request of each burst", async () => {
    await setUp();
    const item = await net.due();
    let requests = 0;
    item.page.set((...args) => (requests++ ? answer(200, item.page.body) : answer(404))(...args));
    expect(await once()).to.include({ probed: 1, claimed: 1 });
  });

  it("has the oracles look at what seems gone, only if the owner allows it", async () => {
    await setUp();
    const hiding = await net.active();
    const gone = await net.due();
    gone.page.remove();
    // It knows the watcher's requests: the first two.
    let requests = 0;
    hiding.page.set((...args) =>
      (requests++ < 2 ? answer(404) : answer(200, hiding.page.body))(...args),
    );
    expect(await once()).to.include({ probed: 2, claimed: 0 });
    expect(oracle.logged(/probed/)).to.equal(false);

    requests = 0;
    await net.advance(90 * DAY - 2 * HOUR);
    expect(await once({ secondOpinion: true })).to.include({ probed: 2, claimed: 1, alerts: 0 });
    expect([await isPaid(hiding), await isPaid(gone)]).to.eql([true, false]);
    expect(oracle.logged(RegExp(`probed.*${gone.id}.*gone`))).to.equal(true);
  });

  it("takes its first look at a time that the provider cannot know", async () => {
    await setUp();
    const items = await promise(pagesOn(net.site, 12));
    await watch();
    await net.advance(HOUR + 2);
    const db = await database();
    const delays = await until(async () => {
      const jobs = await db.selectFrom("jobs").select("state").where("kind", "=", "item").execute();
      const times = jobs.map(({ state }) => JSON.parse(state ?? "{}").lookAt);
      return (
        times.filter(Boolean).length >= 9 && times.filter(Boolean).map((it) => it - items[0].dueAt)
      );
    });
    expect(new Set(delays).size).to.be.above(5);
    expect(Math.max(...delays)).to.be.at.most(HOUR / 2);
    await net.advance(HOUR / 2);
    await until(() => hooks.of("paid").length === 12);
  });

  it("says when a window closes on a violation that it saw, or before any look", async () => {
    await setUp();
    const week = { claimWindow: 7 * DAY };
    const seen = await net.active({ ...week, penalty: 1n });
    const kept = await net.due(week);
    kept.page.remove();
    await once();
    // That it is gone by the end does not undo the violation.
    seen.page.remove();
    await net.advance(2 * DAY);
    await once();
    const unseen = await net.active({ claimWindow: DAY });
    await net.advance(6 * DAY);

    expect((await once()).alerts).to.equal(2);
    expect(hooks.of("missed", seen.id)[0].text).to.match(/seen online.*never claimed/);
    expect(hooks.of("missed", unseen.id)[0].text).to.match(/no clear look/);
    await net.advance(HOUR);
    expect((await once()).alerts).to.equal(0);

    await net.advance(2 * DAY);
    expect((await once()).alerts).to.equal(0);
    await net.provider.provider.release([seen.id]);
    const statuses = await Promise.all([seen, unseen, kept].map(({ id }) => owner.status(id)));
    expect(statuses.map(({ missed }) => missed)).to.eql(["unclaimed", "unwatched", undefined]);
    expect(statuses[0].summary).to.match(/never claimed/);
    expect((await net.provider.status(unseen.id)).missed).to.equal(undefined);
  });

  it("is unhealthy while a window is about to close on a claim that it cannot make", async () => {
    await setUp();
    const stuck = await net.active({ penalty: 1n });
    const gone = await net.due();
    gone.page.remove();
    await net.advance(90 * DAY - 3 * HOUR);
    const watcher = await watch({ listen: "0" });
    await until(() => hooks.of("held-back").length > 0 && watcher.logged(/probed.*gone/));
    expect(await failing(watcher)).to.eql([]);
    await net.advance(2.5 * HOUR);
    await until(() => hooks.of("deadline-at-risk", stuck.id).length > 0);
    expect(await failing(watcher)).to.eql(["deadlines"]);
    await owner.remove(stuck.id);
    await until(async () => (await failing(watcher)).length === 0);
  });

  it("claims more violations than an oracle's rate allows requests, with no wait", async () => {
    // A request counts until it is answered, and on a busy machine the watcher has 48 open at once.
    await setUp({ rate: 48 });
    await promise(pagesOn(net.site, 64));
    await net.advance(2 * HOUR);
    expect(await once()).to.include({ claimed: 64, failed: 0 });
    expect(await (await fetch(`${oracle.url}/metrics`)).text()).not.to.include('status="429"');
  });

  it("claims while its database takes no write, and then fails with an alert", async () => {
    await setUp();
    const item = await net.due();
    await refuseWrites(await database());
    expect(await once()).to.include({ claimed: 1, failed: 1 });
    expect(hooks.calls.map(({ type }) => type)).to.eql(["paid", "database-failing"]);
    expect(await isPaid(item)).to.equal(true);
  });
});
