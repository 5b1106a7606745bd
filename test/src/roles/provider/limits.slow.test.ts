import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import fc from "fast-check";
import { wallClock } from "../../../../src/base/time";
import { byLifetime } from "../../../../src/core/batching/lifetimes";
import { parseWebhookSecret } from "../../../../src/infrastructure/http/webhook";
import { issueToken } from "../../../../src/roles/provider/ownership-token";
import { SECRET, startAgent } from "../../../support/agent";
import { fails, until } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { eth, runQuietOracle, startNetwork } from "../../../support/network";
import { answer, deadUrl, startProxy } from "../../../support/servers";

const HOUR = 3600;
const DAY = 86_400;

describe("what one requester can cost a provider", () => {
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
  const rowOf = ({ url }, more) => ({ url, owner: net.owner.address, expires: "30d", ...more });
  const exposure = async () => (await client.provider.status()).exposure;

  it("is one penalty for a deletion that failed, since the URL takes no new promise", async () => {
    const agent = await agentWith();
    agent.hooks.on.delete = () => {};
    const other = await net.party();
    const [expired, revoked] = await Promise.all([
      agent.register(),
      agent.register({ expires: { after: 300 * DAY }, condition: { kind: "on-demand" } }),
    ]);
    const refusals = () =>
      Promise.all(
        [expired, revoked].map(({ page }) =>
          fails(agent.register({ page, by: other }), "REFUSED", /being taken down/),
        ),
      );
    await net.owner.revoke(revoked.id);
    await net.advance(HOUR + 1);
    await refusals();
    await net.advance(2 * DAY);
    for (const { id } of [expired, revoked]) await net.owner.verify(id);
    await refusals();
    await fails(agent.register({ page: expired.page }), "REFUSED", /being taken down/);
    await net.advance(90 * DAY);
    expect((await agent.register({ page: expired.page })).state).to.equal("active");
  });

  it("is no site-wide promise for a token that names one URL", async () => {
    const prefix = `${net.site.url}/`;
    const agent = await agentWith({}, { prefixes: [prefix] });
    const page = net.site.publish();
    const claim = { url: page.url, owner: net.owner.address };
    const token = issueToken(parseWebhookSecret(SECRET), claim, wallClock() + 600);
    agent.hooks.on.ownership = () => ({});
    await fails(agent.register({ page, prefix, token }), "REFUSED", /token is for one URL/);
    agent.hooks.on.ownership = (asked) => ({ owns: asked.prefix === prefix });
    expect((await agent.register({ page, prefix, token })).prefix).to.equal(prefix);
  });

  it("is no more open items than --max-per-owner, which uploads and refusals do not count against", async () => {
    const agent = await agentWith({ maxPerOwner: 2 });
    const { page } = await agent.register();
    await fails(agent.register({ page }), "REFUSED", /already covers/);
    expect((await agent.upload(rowOf(net.site.publish()))).status).to.equal(200);
    const { request } = await net.requested({ provider: client.address, sign: true, grace: DAY });
    for (let times = 0; times < 2; times++) {
      expect((await agent.call("/forgetbond/v1/requests?wait=30", { request })).status).to.equal(
        200,
      );
    }
    await fails(agent.register(), "REFUSED", /at most 2 open items from one owner/);
    expect((await agent.register({ by: await net.party() })).state).to.equal("active");
  });

  it("is no more gas than --gas-budget, whose second half is made to last", async () => {
    await net.rpc("hardhat_mine", "0x100", "0x0");
    const { gasPrice } = await net.node.getFeeData();
    const agent = await agentWith({ gasBudget: 5n * 140_000n * gasPrice });
    for (let batch = 0; batch < 2; batch++) await agent.register();
    const rows = ["90d", "9y"].map((expires) => rowOf(net.site.publish(), { expires }));
    const answers = () => Promise.all(rows.map(async (row) => (await agent.upload(row, "")).body));
    await answers();
    await until(() => agent.hooks.of("gas-short").length > 0);
    await net.advance(11 * DAY);
    expect((await agent.upload(rows[0], "?wait=2")).body.state).to.equal("pending");
    await net.advance(2 * DAY);
    await until(async () => (await answers()).every(({ state }) => state === "promised"));
    const [one, other] = await answers();
    expect(one.receipt.receipt.batch).to.eql(other.receipt.receipt.batch);
    expect(agent.hooks.of("gas-short")).to.have.length(1);
  });

  it("is one deposit for one shortfall, though the first never reached the node", async () => {
    const dear = await net.newProvider({ deposit: eth(0.06) });
    const paid = await net.active({ from: dear });
    await net.due({ from: dear });
    await net.owner.verify(paid.id);
    const proxy = await startProxy(deferEach, net.rpcUrl);
    client = await net.party({ ...dear, rpcUrl: proxy.url });
    let isCut = true;
    let waits = 0;
    proxy.intercept = ({ method }, forward) => {
      if (method === "eth_getTransactionReceipt") waits++;
      return isCut && method === "eth_sendRawTransaction" ? Promise.reject() : forward();
    };
    for (let start = 0; start < 2; start++) {
      waits = 0;
      const agent = await startAgent(deferEach, net, { client, budget: eth(1) });
      await until(() => waits > 1);
      await agent.stop();
    }
    isCut = false;
    await startAgent(deferEach, net, { client, budget: eth(1) });
    await until(async () => (await client.provider.status()).reserve > eth(0.05));
    await client.provider.deposit(1n);
    const { reserve, required } = await client.provider.status();
    expect(reserve).to.equal(required + 1n);
  });

  it("is three batches a round, however the lifetimes are spread", () => {
    fc.assert(
      fc.property(fc.array(fc.integer({ min: 1, max: 2 ** 29 })), (lives) => {
        const groups = byLifetime(lives, (life) => life, 3);
        expect(groups.flat()).to.eql(lives.toSorted((a, b) => a - b));
        expect(groups.length).to.be.at.most(3);
        const spread = Math.max(2, Math.cbrt(Math.max(...lives) / Math.min(...lives)));
        for (const group of groups) expect(group.at(-1) / group[0]).to.be.below(spread * 1.001);
      }),
      { seed: 5 },
    );
  });

  it("is nothing for a request that was cancelled, or whose signature lapsed, while it waited", async () => {
    const agent = await agentWith({ maxPenalty: eth(5) });
    const dear = { penalty: eth(3), expires: { after: 30 * DAY }, timeout: 4 };
    const pages = [net.site.publish(), net.site.publish()];
    await Promise.all(
      [{ page: pages[0] }, { page: pages[1], deadline: { after: HOUR } }].map((more) =>
        fails(agent.register({ ...dear, ...more }), "TIMEOUT", /not promised it yet/),
      ),
    );
    await until(() => agent.hooks.of("reserve-short").length > 0);
    const cancelled = (await net.owner.list()).items.find(({ url }) => url === pages[0].url);
    await net.owner.remove(cancelled.id);
    await net.advance(2 * HOUR);
    await until(() => agent.hooks.of("request-refused").length === 1);
    await client.provider.deposit(eth(10));
    await until(() => agent.hooks.of("request-refused").length === 2);
    expect(await exposure()).to.equal(0n);
  });

  it("does not hold a URL for a request that waits", async () => {
    const agent = await agentWith({ maxPenalty: eth(5) });
    const page = net.site.publish();
    await until(
      async () => (await agent.upload(rowOf(page, { penalty: 3 }), "")).body.waitsForFunds,
    );
    expect((await agent.register({ page })).state).to.equal("active");
  });

  it("answers a repeated upload with no receipt that has ended", async () => {
    const agent = await agentWith();
    const row = rowOf(net.site.publish());
    const { id } = await net.owner.import((await agent.upload(row)).body.receipt);
    await net.owner.remove(id);
    const { status, body } = await agent.upload(row);
    expect([status, body.error?.message]).to.match(/^422,.*has expired or ended/);
  });

  it("promises an upload that waited for money, although its content is not public yet", async () => {
    const agent = await agentWith({ maxPenalty: eth(5) });
    const fingerprint = { version: 1, sha256: "ab".repeat(32), size: 5_000 };
    const row = rowOf({ url: `${net.site.url}/not-yet` }, { penalty: 3, fingerprint });
    await until(async () => (await agent.upload(row, "")).body.waitsForFunds);
    await client.provider.deposit(eth(5));
    expect((await agent.upload(row)).body.state).to.equal("promised");
  });

  describe("in a directory", () => {
    const words = (seed) =>
      Array.from({ length: 60 }, (_, n) => `word${seed * n + seed}`).join(" ");
    let directory;
    beforeEach(() => (directory = defer.folder()));
    const agentThere = (more) => agentWith({ directory, deleteWebhook: undefined, ...more });
    function put(seed) {
      const page = net.site.publish(words(seed));
      const file = join(directory, page.path);
      writeFileSync(file, page.body);
      page.set((_request, response) =>
        response
          .writeHead(existsSync(file) ? 200 : 404, { "content-type": "text/plain" })
          .end(existsSync(file) ? readFileSync(file) : ""),
      );
      return { ...page, file, edit: () => writeFileSync(file, `${page.body} and a little more`) };
    }

    it("spares somebody else's file that has taken the item's name, and no edited copy", async () => {
      const agent = await agentThere();
      const replaced = put(7);
      const edited = put(11);
      const items = await Promise.all([replaced, edited].map((page) => agent.register({ page })));
      writeFileSync(replaced.file, "x".repeat(replaced.body.length));
      edited.edit();
      await net.advance(HOUR + 1);
      await until(() => !existsSync(edited.file));
      await until(() => agent.hooks.of("replaced", items[0].id).length > 0);
      expect(existsSync(replaced.file)).to.equal(true);
    });

    it("deletes an edited copy while the purge fails, and in time while the probe does", async () => {
      const agent = await agentThere({ purgeWebhook: await deadUrl() });
      const seen = put(13);
      const unseen = put(17);
      await Promise.all([seen, unseen].map((page) => agent.register({ page })));
      for (const page of [seen, unseen]) page.edit();
      unseen.set(answer(500));
      await net.advance(HOUR + 1);
      await until(() => !existsSync(seen.file) && agent.logged(/probed.*inconclusive/));
      expect(existsSync(unseen.file)).to.equal(true);
      await net.advance(DAY + HOUR);
      await until(() => !existsSync(unseen.file));
    });

    it("takes weekly hours only if it is told to", async () => {
      const condition = { kind: "weekly", online: "daily 0-20" };
      const hiding = { hiddenDirectory: defer.folder(), minGrace: HOUR };
      const register = async (agent) => agent.register({ page: put(19), condition });
      await fails(register(await agentThere(hiding)), "REFUSED", /takes no weekly hours/);
      const { timestamp } = await net.node.getBlock("latest");
      await net.advance(DAY - (timestamp % DAY));
      const { state } = await register(await agentThere({ ...hiding, weeklyHours: true }));
      expect(state).to.equal("active");
    });
  });
});
