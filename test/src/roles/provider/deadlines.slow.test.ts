import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect } from "chai";
import { toQuantity } from "ethers";
import { sql } from "kysely";
import { openDirectory } from "../../../../src/roles/provider/agent/directory";
import { API_TOKEN, SECRET, startAgent, startHooks } from "../../../support/agent";
import { fails, until } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { BACKENDS, openAt } from "../../../support/databases";
import { hanging, machineClock, refuseWrites } from "../../../support/faults";
import { eth, startNetwork } from "../../../support/network";
import { BINARY, roleOn, start } from "../../../support/processes";
import { relay, serve, startProxy } from "../../../support/servers";

const HOUR = 3600;
const DAY = 86_400;
const FILING_PERIOD = 2 * DAY;

describe("the agent, on a machine that fails", () => {
  const defer = cleanups(afterEach);
  let machine, net, client, proxy, root, hidden;

  async function setUp({ chainId, databaseUrl } = {}) {
    machine = machineClock(defer);
    net = await startNetwork(defer, { size: 1, threshold: 1, chainId });
    proxy = await startProxy(defer, net.rpcUrl);
    client = await net.party({ rpcUrl: proxy.url, databaseUrl });
    const { committee, site } = net;
    await client.provider.init({ committee, deposit: eth(5), origins: [site.url] });
    [root, hidden] = [defer.folder(), defer.folder()];
  }
  const agentWith = (options) =>
    startAgent(defer, net, { client, directory: root, hiddenDirectory: hidden, ...options });

  /** A page that the site serves from the agent's directory. */
  function publish() {
    const page = net.site.publish();
    const file = join(root, page.path);
    writeFileSync(file, page.body);
    page.set((_request, response) =>
      existsSync(file) ? response.end(readFileSync(file)) : response.writeHead(404).end(),
    );
    return { ...page, isThere: () => existsSync(file) };
  }
  async function promise(count, terms = {}, pages = Array.from({ length: count }, publish)) {
    const row = { owner: net.owner.address, penalty: "0.01", expires: "1h", ...terms };
    await client.provider.batch({ entries: pages.map(({ url }) => ({ url, ...row })) });
    const { items } = await client.list({ limit: 1000 });
    return pages.map((page) => ({ ...page, id: items.find(({ url }) => url === page.url).id }));
  }
  const giveToOwner = async ({ id }) => net.owner.import(JSON.parse(await client.handOver(id)));
  const areGone = (items) => until(() => items.every((it) => !it.isThere()), "their deletion");
  const hiddenFiles = () => readdirSync(hidden).filter((name) => !name.endsWith(".note"));
  const failing = async ({ url }) => (await (await fetch(`${url}/health`)).json()).failing;
  const databaseOf = (url = pathToFileURL(join(client.home, "forgetbond.db")).href) =>
    openAt(defer, url);
  const jobOf = (db, { id }) =>
    db.selectFrom("jobs").selectAll().where("key", "=", id).executeTakeFirst();
  async function cutNode(agent) {
    proxy.intercept = () => Promise.reject();
    await until(async () => (await failing(agent)).includes("node"));
  }
  const restoreNode = () => (proxy.intercept = (_call, forward) => forward());
  /** One promised item that its owner holds, and an agent that has lost its node. */
  async function startOutage(options) {
    await setUp();
    const [item] = await promise(1);
    await giveToOwner(item);
    const agent = await agentWith(options);
    const db = await databaseOf();
    await until(() => jobOf(db, item));
    await cutNode(agent);
    return { item, agent, db };
  }

  for (const backend of BACKENDS) {
    it(`deletes all, follows revocations and alerts while ${backend.name} takes no write`, async () => {
      const databaseUrl = await backend.freshUrl(defer);
      await setUp({ databaseUrl });
      const items = await promise(60);
      const [revoked] = await promise(1, { expires: "1y", onDemand: true });
      await giveToOwner(revoked);
      const agent = await agentWith();
      const db = await databaseOf(databaseUrl);
      await until(() => jobOf(db, revoked));

      const allowWrites = await refuseWrites(db);
      await until(() => agent.hooks.of("database-failing").length > 0);
      expect(await failing(agent)).to.eql(["database"]);
      await net.advance(HOUR + 1);
      await net.owner.revoke(revoked.id);
      await areGone([...items, revoked]);

      await allowWrites();
      await until(() => agent.hooks.of("database-back").length > 0);
      expect(await failing(agent)).to.eql([]);
      expect(agent.lines.filter((line) => line.startsWith("deleted"))).to.have.length(61);
      expect(JSON.parse((await jobOf(db, revoked)).state).done).to.equal("delete");
    });
  }

  it("starts on a disk that is really full, and deletes", async function () {
    // A mount that only the agent's own process sees, and that ends with it.
    const inNamespace = ["--map-root-user", "--mount", "sh", "-c"];
    if (spawnSync("unshare", [...inNamespace, "true"]).status !== 0) this.skip();
    await setUp();
    await (await agentWith()).stop();
    const items = await promise(5);
    const copy = join(defer.folder(), "forgetbond.db");
    const home = defer.folder();
    await sql`vacuum into ${copy}`.execute(await databaseOf());
    const script = `mount -t tmpfs -o size=2m none ${home} && mkdir ${home}/hidden &&
      cp ${copy} ${client.home}/forgetbond.db-spare ${home} && { cat /dev/zero > ${home}/filler;
      exec ${process.execPath} ${BINARY} provider serve --directory ${root} --listen 0; }`;
    const settings = {
      HOME: home,
      PRIVATE_KEY: client.signer.privateKey,
      RPC_URL: net.rpcUrl,
      CONTRACT: net.contract,
      WEBHOOK_SECRET: SECRET,
      API_TOKEN,
    };
    const env = Object.fromEntries(
      Object.entries(settings).map(([k, v]) => [`FORGETBOND_${k}`, v]),
    );
    const running = start("unshare", [...inNamespace, script], { env });
    defer(() => running.stop("SIGKILL"));
    await running.prints(/database or disk is full[^]*database-failing/);
    await net.advance(HOUR + 1);
    await areGone(items);
  });

  it("deletes while its releases wait for cheaper gas", async () => {
    await setUp();
    for (let count = 0; count < 10; count++) {
      (await net.active({ from: client, claimWindow: HOUR, page: publish() })).page.remove();
    }
    const later = await promise(1, { expires: "58h" });
    const agent = await agentWith();
    let sent = 0;
    proxy.intercept = async (call, forward) => {
      if (call.method !== "eth_sendRawTransaction") return forward();
      if (sent++ === 0) {
        await net.rpc("evm_setAutomine", false);
        await net.rpc("hardhat_setNextBlockBaseFeePerGas", toQuantity(10n ** 13n));
      }
      return forward();
    };
    await net.advance(FILING_PERIOD + 3 * HOUR);
    await until(() => sent >= 8);
    await net.rpc("evm_increaseTime", 8 * HOUR);
    await areGone(later);
    expect(agent.logged(/transaction is mined/)).to.equal(false);
  });

  it("deletes while the site and its purge webhook hang, and says that deadlines are at risk", async () => {
    await setUp();
    const items = await promise(200);
    const hung = hanging();
    const cache = await startHooks(defer);
    for (const item of items) item.set(hung);
    cache.on.purge = () => (cache.calls.length > 20 ? new Promise(() => {}) : {});
    const agent = await agentWith({ purgeWebhook: cache.url });
    await net.advance(HOUR + 1);
    await areGone(items);
    expect(await failing(agent)).to.eql([]);
    await net.advance(25 * HOUR);
    await until(() => agent.hooks.of("deadline-at-risk").length > 0);
    expect(await failing(agent)).to.eql(["deadlines"]);
  });

  it("hides without a node after a quarter of the grace, and then deletes or restores", async () => {
    await setUp();
    const [kept, cancelled, known] = await promise(3);
    for (const item of [cancelled, known]) await giveToOwner(item);
    const agent = await agentWith();
    const db = await databaseOf();
    await until(() => jobOf(db, known));
    await net.owner.remove(known.id);
    await until(async () => (await jobOf(db, known)).state?.includes("endedIn"));
    await cutNode(agent);
    await net.owner.remove(cancelled.id);

    machine.pass(12 * HOUR);
    await until(async () => (await jobOf(db, kept)).lane === "node");
    expect(kept.isThere()).to.equal(true);
    machine.pass(2 * HOUR);
    await areGone([kept, cancelled]);
    expect([known.isThere(), hiddenFiles().length]).to.eql([true, 2]);

    await net.advance(14 * HOUR);
    restoreNode();
    await until(() => cancelled.isThere() && readdirSync(hidden).length === 0);
    expect(kept.isThere()).to.equal(false);
  });

  it("deletes without a node what it cannot hide, at half of the grace and never by the date alone", async () => {
    await setUp();
    const [page] = await promise(1, {}, [net.site.publish()]);
    const agent = await startAgent(defer, net, { client });
    const db = await databaseOf();
    await until(() => jobOf(db, page));
    await cutNode(agent);

    machine.jump(30 * HOUR);
    await until(
      async () => (machine.pass(5), (await jobOf(db, page)).state?.includes('"tries":5')),
    );
    await until(() => agent.hooks.of("still-online").length > 0);
    expect([agent.hooks.of("hide").length > 0, agent.hooks.of("delete")]).to.eql([true, []]);
    machine.pass(2 * HOUR);
    await until(() => agent.hooks.of("delete", page.id).length > 0);
  });

  it("does not delete what the site has hidden, although a cache showed it once more", async () => {
    await setUp();
    const [page] = await promise(1, {}, [net.site.publish()]);
    const agent = await startAgent(defer, net, { client });
    const db = await databaseOf();
    await until(() => jobOf(db, page));
    await cutNode(agent);
    machine.pass(26 * HOUR);
    await until(() => agent.logged(/probed.*found/));
    page.remove();
    await until(() => agent.logged(/probed.*gone/));
    machine.pass(20 * HOUR);
    await until(() => agent.lines.filter((line) => /probed.*gone/.test(line)).length > 1);
    expect(agent.hooks.of("delete")).to.eql([]);
  });

  it("does not delete without a node what it never promised", async () => {
    await setUp();
    const [promised] = await promise(1);
    const page = publish();
    const agent = await agentWith({ hiddenDirectory: undefined });
    const db = await databaseOf();
    expect(agent.logged(/cannot hide files/)).to.equal(true);
    await net.rpc("hardhat_setBalance", client.address, "0x0");
    await agent.upload({ url: page.url, owner: net.owner.address, expires: "1h" }, "");
    await until(async () => agent.hooks.of("needs-gas").length > 0 && jobOf(db, promised));
    await cutNode(agent);
    machine.pass(30 * HOUR);
    await areGone([promised]);
    const jobs = db.selectFrom("jobs").select("state").where("key", "!=", promised.id);
    await until(async () =>
      (await jobs.execute()).some(({ state }) =>
        /"tries":2.*"alerts"|"alerts".*"tries":2/.test(state),
      ),
    );
    expect(page.isThere()).to.equal(true);
  });

  it("restores what it hid by a wrong date, although that is not promised yet", async () => {
    await setUp();
    const page = publish();
    const agent = await agentWith();
    await net.rpc("hardhat_setBalance", client.address, "0x0");
    await agent.upload({ url: page.url, owner: net.owner.address, expires: "30d" }, "");
    await until(() => agent.hooks.of("needs-gas").length > 0);
    await cutNode(agent);
    machine.jump(40 * DAY);
    await areGone([page]);
    machine.jump(-40 * DAY);
    restoreNode();
    await until(() => page.isThere());
  });

  it("does not delete after a webhook's hide only because the site cannot be probed", async () => {
    await setUp();
    const [page] = await promise(1, {}, [net.site.publish()]);
    const agent = await startAgent(defer, net, { client });
    const db = await databaseOf();
    await until(() => jobOf(db, page));
    page.set((_request, response) => response.destroy());
    await cutNode(agent);
    machine.pass(26 * HOUR);
    await until(
      async () => (machine.pass(5), (await jobOf(db, page)).state?.includes('"tries":5')),
    );
    expect([agent.hooks.of("hide").length, agent.hooks.of("delete")]).to.eql([1, []]);
  });

  it("leaves a file hidden for one item when another spelling's item is cancelled", async () => {
    await setUp();
    const page = publish();
    const alias = { url: page.url.replace("/secret", "/%73ecret") };
    net.site.pages.set(new URL(alias.url).pathname, page.body);
    const [other] = await promise(1, { expires: "1y" }, [alias]);
    const [item] = await promise(1, {}, [page]);
    await giveToOwner(other);
    const agent = await agentWith();
    const db = await databaseOf();
    await until(() => jobOf(db, item));
    proxy.intercept = (call, forward) =>
      JSON.stringify(call).includes(item.id.slice(2)) ? Promise.reject() : forward();
    await net.advance(14 * HOUR);
    await areGone([item]);
    await net.owner.remove(other.id);
    await until(async () => (await jobOf(db, other)).state?.includes("endedIn"));
    expect([item.isThere(), agent.logged(/restored/)]).to.eql([false, false]);
  });

  it("restores a file that two spellings' items have hidden only when both are cancelled", async () => {
    await setUp();
    const page = publish();
    const alias = { url: page.url.replace("/secret", "/%73ecret") };
    net.site.pages.set(new URL(alias.url).pathname, net.site.pages.get(page.path));
    const [first] = await promise(1, {}, [alias]);
    const [second] = await promise(1, {}, [page]);
    for (const item of [first, second]) await giveToOwner(item);
    const agent = await agentWith();
    const db = await databaseOf();
    await until(async () => (await jobOf(db, first)) && jobOf(db, second));
    await cutNode(agent);
    for (const item of [first, second]) await net.owner.remove(item.id);
    machine.pass(14 * HOUR);
    await until(() => agent.lines.filter((line) => line.startsWith("hid")).length === 2);

    proxy.intercept = (call, forward) =>
      JSON.stringify(call).includes(second.id.slice(2)) ? Promise.reject() : forward();
    await net.advance(14 * HOUR);
    await until(async () => (await jobOf(db, first)).state?.includes("endedIn"));
    expect([page.isThere(), agent.logged(/restored/)]).to.eql([false, false]);
    restoreNode();
    await net.advance(HOUR);
    await until(() => page.isThere() && readdirSync(hidden).length === 0);
  });

  it("deletes what a webhook does not hide, although purging fails too", async () => {
    await setUp();
    const [page] = await promise(1, {}, [net.site.publish()]);
    const cache = await serve(defer, (_request, response) => response.writeHead(500).end());
    const agent = await startAgent(defer, net, { client, purgeWebhook: cache.url });
    const db = await databaseOf();
    await until(() => jobOf(db, page));
    await cutNode(agent);
    machine.pass(26 * HOUR);
    await until(() => (machine.pass(5), agent.hooks.of("delete", page.id).length > 0));
  });

  it("deletes a hidden file after the window, although nothing says that this item hid it", async () => {
    await setUp();
    const [item, reused] = await promise(2);
    const directory = openDirectory(root, [`${net.site.url}/`], hidden);
    writeFileSync(join(root, reused.path), "newer content");
    for (const { url } of [item, reused]) await directory.apply("hide", url);
    await net.advance(400 * DAY);
    await agentWith();
    await until(async () => (await client.provider.status()).exposure === 0n);
    await until(async () => !(await directory.isHidden(item.url)));
    expect(await directory.isHidden(reused.url)).to.equal(true);
  });

  it("does not restore what it hid in doubt and released, when the job's state is lost", async () => {
    await setUp({ chainId: 17000 });
    const page = publish();
    const item = await net.active({ from: client, page, grace: 2 * HOUR, claimWindow: HOUR });
    const first = await agentWith();
    const db = await databaseOf();
    await net.advance(FILING_PERIOD + 5 * HOUR);
    await until(async () => (await client.provider.status()).exposure === 0n);
    await first.stop();
    await db.updateTable("jobs").set({ state: null }).where("key", "=", item.id).execute();
    machine.jump(FILING_PERIOD + 5 * HOUR);
    await net.advance(HOUR);
    await agentWith();
    await until(() => readdirSync(hidden).length === 0);
    expect(page.isThere()).to.equal(false);
  });

  it("deletes in the end what it hid in doubt, although the item was released meanwhile", async () => {
    await setUp({ chainId: 17000 });
    const page = publish();
    await net.active({ from: client, page, grace: 2 * HOUR, claimWindow: HOUR });
    const agent = await agentWith();
    await net.advance(FILING_PERIOD + 5 * HOUR);
    await until(async () => (await client.provider.status()).exposure === 0n);
    machine.jump(FILING_PERIOD + 5 * HOUR);
    await net.advance(HOUR);
    await until(() => readdirSync(hidden).length === 0);
    expect([page.isThere(), agent.logged(/restored/)]).to.eql([false, false]);
  });

  it("deletes in the end what it could not hide in doubt, although the item was released", async () => {
    await setUp({ chainId: 17000 });
    const page = publish();
    await net.active({ from: client, page, grace: 2 * HOUR, claimWindow: HOUR });
    await agentWith({ hiddenDirectory: undefined });
    await net.advance(FILING_PERIOD + 5 * HOUR);
    await until(async () => (await client.provider.status()).exposure === 0n);
    machine.jump(FILING_PERIOD + 5 * HOUR);
    await net.advance(HOUR);
    await until(() => !page.isThere());
  });

  for (const hasFolder of [true, false]) {
    it(`alerts about a hidden file that it cannot restore after a restart with ${hasFolder ? "another" : "no"} folder`, async () => {
      const { item, agent: first, db } = await startOutage();
      await net.owner.remove(item.id);
      machine.pass(14 * HOUR);
      await areGone([item]);
      await first.stop();
      restoreNode();
      await net.advance(14 * HOUR);
      const second = await agentWith({ hiddenDirectory: hasFolder ? defer.folder() : undefined });
      await until(async () => (await jobOf(db, item)).state?.includes("endedIn"));
      await until(() => second.hooks.of("not-restored").length === 1);
      expect(second.logged(/"restored"/)).to.equal(false);
    });
  }

  it("deletes nothing by a time that the node takes back while the item is read", async () => {
    await setUp({ chainId: 17000 });
    const [item] = await promise(1, { expires: "30d" });
    const agent = await agentWith();
    const db = await databaseOf();
    await until(() => jobOf(db, item));
    let isLying = true;
    proxy.intercept = async (call, forward) => {
      if (isLying && JSON.stringify(call).includes(item.id.slice(2))) {
        isLying = false;
        await until(async () => !(await failing(agent)).includes("clock"));
      }
      const reply = await forward();
      const { timestamp } = reply.result ?? {};
      if (isLying && timestamp) reply.result.timestamp = toQuantity(Number(timestamp) + 31 * DAY);
      return reply;
    };
    await until(async () => !isLying && (await jobOf(db, item)).state === '{"version":2}');
    expect([item.isThere(), agent.logged(/deleted/)]).to.eql([true, false]);
  });

  it("restores a cancelled item although the note that it is hidden was lost", async () => {
    const { item, agent: first, db } = await startOutage();
    const allowWrites = await refuseWrites(db);
    await net.owner.remove(item.id);
    machine.pass(14 * HOUR);
    await areGone([item]);
    await first.stop();
    await allowWrites();
    restoreNode();
    await agentWith();
    await until(() => item.isThere());
  });

  it("restores a cancelled item after a restart between the decision and the restoring", async () => {
    await setUp();
    const page = net.site.publish();
    const [item] = await promise(1, {}, [page]);
    await giveToOwner(item);
    // The directory is for other URLs. It only gives the notes a place.
    const baseUrls = [`${net.site.url}/static/`];
    const hooks = await startHooks(defer);
    const options = { baseUrls, deleteWebhook: hooks.url };
    const first = await agentWith(options);
    const db = await databaseOf();
    await until(() => jobOf(db, item));
    await cutNode(first);
    const allowWrites = await refuseWrites(db);
    await net.owner.remove(item.id);
    hooks.on.hide = () => (page.remove(), {});
    hooks.on.restore = () => new Promise(() => {});
    machine.pass(14 * HOUR);
    await until(() => hooks.of("hide").length > 0);
    restoreNode();
    await net.advance(14 * HOUR);
    await until(() => hooks.of("restore").length > 0);
    await first.stop();
    await allowWrites();
    hooks.calls.length = 0;
    hooks.on.restore = () => ({});
    await agentWith(options);
    await until(() => hooks.of("restore").length > 0 && readdirSync(hidden).length === 0);
  });

  it("keeps no file hidden for an item whose late deletion has failed", async () => {
    await setUp();
    const [item] = await promise(1);
    const directory = openDirectory(root, [`${net.site.url}/`], hidden);
    directory.notes.add(item.id, item.url);
    rmSync(join(root, item.path));
    mkdirSync(join(root, item.path));
    item.remove();
    await net.advance(400 * DAY);
    const agent = await agentWith();
    await until(() => agent.hooks.of("still-online").length > 0);
    expect(directory.notes.has(item.id)).to.equal(false);
  });

  it("ends a cancelled item that it wanted to hide and could not", async () => {
    const { item, agent, db } = await startOutage({ hiddenDirectory: undefined });
    await net.owner.remove(item.id);
    machine.pass(14 * HOUR);
    await until(() => agent.logged(/could not hide/));
    expect(item.isThere()).to.equal(true);
    // The site deletes it for its own reasons, so a restore could not succeed.
    rmSync(join(root, item.path));
    restoreNode();
    await net.advance(14 * HOUR);
    await until(async () => (await jobOf(db, item)).state?.includes("endedIn"));
  });

  it("starts beside a node that is syncing and has no contract yet", async () => {
    await setUp();
    await (await agentWith()).stop();
    proxy.intercept = (call, forward) =>
      ["eth_getCode", "eth_call"].includes(call.method) ? { result: "0x" } : forward();
    const running = roleOn(net, client)
      .with({ RPC_URL: proxy.url })
      .spawn(`provider serve --directory ${root} --listen 0 --allow-private`);
    defer(() => running.stop("SIGKILL"));
    await running.prints(/no node shows the contract[^]*following the chain/);
  });

  it("goes on without a node that tells the time and shows no item", async () => {
    await setUp();
    const items = await promise(2);
    const agent = await agentWith({ hiddenDirectory: undefined });
    const db = await databaseOf();
    await until(() => jobOf(db, items[0]));
    proxy.intercept = (call, forward) =>
      call.method === "eth_call" ? { error: { message: "no state" } } : forward();
    await net.advance(14 * HOUR);
    await until(() => agent.logged(/could not hide/));
    expect(items.map((it) => it.isThere())).to.eql([true, true]);
    await net.advance(12 * HOUR);
    await areGone(items);
  });

  it("starts without a node if it has run before, keeps its promises, and makes new ones later", async () => {
    await setUp();
    const serveWith = (url) => {
      const flags = `--directory ${root} --listen 0 --allow-private --json`;
      const running = roleOn(net, client).with({ RPC_URL: url }).spawn(`provider serve ${flags}`);
      defer(() => running.stop("SIGKILL"));
      return running;
    };
    let isDown = true;
    const node = await serve(defer, (request, response) =>
      isDown ? response.destroy() : relay(net.rpcUrl)(request, response),
    );
    expect((await serveWith(node.url).done).stdout).to.match(/NODE_UNREACHABLE/);
    await (await agentWith()).stop();

    const items = await promise(2, { expires: "4s", grace: "8s" });
    const [, url] = await serveWith(node.url).prints(/"url": "(.*)"/);
    const offer = async () => (await fetch(`${url}/.well-known/forgetbond.json`)).status;
    await areGone(items);
    expect([await offer(), await failing({ url })]).to.eql([503, ["node"]]);
    isDown = false;
    await until(async () => (await offer()) === 200);
    await until(() => readdirSync(join(client.home, "hidden")).length === 0);
  });

  it("deletes nothing early by a date that is ahead, and says so to a webhook with the right time", async () => {
    await setUp({ chainId: 17000 });
    const [now] = await promise(1, { expires: "1y", onDemand: true });
    const later = [
      ...(await promise(1, { expires: "30d" })),
      ...(await promise(1, { expires: "300d" })),
    ];
    await giveToOwner(now);
    await net.owner.revoke(now.id);
    const alerts = [];
    const { timestamp } = await net.node.getBlock("latest");
    const webhook = await serve(defer, (request, response) => {
      const isTimely = Math.abs(request.headers["webhook-timestamp"] - timestamp) < 300;
      if (isTimely) request.on("data", (body) => alerts.push(JSON.parse(body)));
      request.resume().on("end", () => response.writeHead(isTimely ? 200 : 400).end());
    });
    machine.jump(365 * DAY);
    const agent = await agentWith({ webhook: webhook.url });
    await areGone([now]);
    await until(() => alerts.length > 0);
    expect(alerts[0]).to.include({ type: "clock-wrong", isAlert: true });
    expect(alerts[0].text).to.match(/365 days ahead/);
    expect(await failing(agent)).to.eql(["clock"]);
    expect([later.map((it) => it.isThere()), readdirSync(hidden)]).to.eql([[true, true], []]);
  });

  it("only hides by a node that is far ahead of the date, and restores when that was a lie", async () => {
    await setUp({ chainId: 17000 });
    const [item] = await promise(1, { expires: "30d" });
    await agentWith();
    const snapshot = await net.rpc("evm_snapshot");
    await net.advance(31 * DAY);
    await areGone([item]);
    expect(hiddenFiles()).to.have.length(1);
    const db = await databaseOf();
    const storedTime = async () =>
      (await db.selectFrom("clocks").selectAll().execute())[0].chain_time;
    await until(async () => (await storedTime()) > Date.now() / 1000 + DAY);
    await net.rpc("evm_revert", snapshot);
    await until(() => item.isThere());
  });

  it("destroys nothing by a node that is far ahead of the date, even if it cannot hide", async () => {
    await setUp({ chainId: 17000 });
    const [item] = await promise(1, { expires: "30d" });
    const agent = await agentWith({ hiddenDirectory: undefined });
    await net.advance(31.5 * DAY);
    await until(() => agent.lines.filter((line) => /could not hide/.test(line)).length > 1);
    expect([item.isThere(), agent.hooks.of("still-online").length]).to.eql([true, 1]);
    machine.jump(31.5 * DAY);
    await areGone([item]);
  });

  it("leaves jobs that it cannot read as they are, and alerts", async () => {
    await setUp();
    const [newer, damaged] = await promise(2);
    const first = await agentWith();
    const db = await databaseOf();
    const { queue } = await until(() => jobOf(db, damaged));
    await first.stop();
    const setState = ({ id }, state) =>
      db.updateTable("jobs").set({ state }).where("key", "=", id).execute();
    await setState(newer, '{"version":99}');
    await setState(damaged, '{"version":2,"looksAt":5}');
    const times = { due_at: 0, retry_at: 0, failures: 0, version: 0 };
    await db
      .insertInto("jobs")
      .values({ queue, kind: "future", key: "x", ...times })
      .execute();

    const agent = await agentWith();
    await net.advance(HOUR + 1);
    await areGone([damaged]);
    await until(() => agent.logged(/from a later release/) && agent.hooks.of("job-damaged")[0]);
    expect(agent.hooks.of("job-damaged")[0].text).to.match(/damaged \(looksAt\)/);
    expect(agent.hooks.of("job-unknown")[0].text).to.match(/kind "future"/);
    expect((await jobOf(db, newer)).state).to.equal('{"version":99}');
    expect(await jobOf(db, { id: "x" })).to.include({ version: 0 });
  });

  it("does not start for the first time without a node", async () => {
    await setUp();
    proxy.intercept = () => Promise.reject();
    await fails(agentWith(), "NODE_UNREACHABLE");
  });
});
