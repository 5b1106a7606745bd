import { writeFileSync } from "node:fs";
import { createServer } from "node:https";
import { join } from "node:path";
import { expect } from "chai";
import { connectService } from "../../../../src";
import { wallClock } from "../../../../src/base/time";
import { addService } from "../../../../src/features/consent/server/services";
import { openConsentFile } from "../../../../src/features/consent/server/tables/file";
import { until } from "../../../support/assertions";
import { openTab, startBrowser } from "../../../support/browser";
import { certify } from "../../../support/certificates";
import { cleanups } from "../../../support/cleanup";
import { DETAILS, startExchange, startStorage } from "../../../support/consent";
import { runDashboard } from "../../../support/dashboard";
import { POSTGRES, describeOnPostgres } from "../../../support/databases";
import { runDaemon, runOracle, runQuietOracle, startNetwork } from "../../../support/network";
import { roleOn } from "../../../support/processes";
import { deadUrl, failAfterReceipt, relay, serve, startProxy } from "../../../support/servers";

const onDemand = { condition: { kind: "on-demand" }, grace: 86_400, expires: { after: 10 ** 7 } };

describe("the dashboard in a browser, on a chain that is not local", () => {
  const defer = cleanups();
  const deferEach = cleanups(afterEach);
  let net, browser, proxy, by, tab;
  const sent = () => net.node.getTransactionCount(by.address);

  before(async () => {
    net = await startNetwork(defer, { chainId: 11_155_111, size: 1, threshold: 1 });
    browser = await startBrowser(defer);
  });
  beforeEach(async () => {
    by = await net.party();
    proxy = await startProxy(deferEach, net.rpcUrl);
    tab = await openTab(browser, await runDashboard(deferEach, net, by, { rpcUrl: proxy.url }));
    deferEach(() => tab.page.close());
  });

  it("asks once before it revokes, with the cost and the warning", async () => {
    const { id } = await net.active({ by, ...onDemand });
    const before = await sent();
    await tab.open(`item?id=${id}`);
    await tab.press("Revoke", "Send this transaction?");
    expect(await tab.text()).to.match(/cannot be undone.*Chain 11155111.*Gas up to 0\.\d{1,9} ETH/);
    await tab.press("Cancel", "was not sent");
    expect(await sent()).to.equal(before);
    await tab.press("Revoke", "Send this transaction?");
    await tab.press("Go ahead", "You have asked for erasure.");
    expect(await sent()).to.equal(before + 1);
  });

  it("falls back to a public check, and shows its answer when it comes", async () => {
    const online = await net.active({ by });
    const deleted = await net.due({ by });
    const quiet = await runQuietOracle(deferEach, net.oracles[0]);
    await quiet.stop();
    deleted.page.remove();
    for (const { id } of [online, deleted]) {
      await tab.open(`item?id=${id}`);
      await tab.press("Claim", "Send this transaction?");
      await tab.sees("so they are asked on chain");
      await tab.press("Go ahead", "Wait for the oracles");
      expect(await tab.page.getByRole("button", { name: "Claim" }).count()).to.equal(0);
    }

    await runOracle(deferEach, net.oracles[0]);
    await until(async () => {
      await tab.open("items");
      return (await tab.text("tbody .badge")) === "kept paid";
    });
    await tab.open(`item?id=${deleted.id}`);
    expect(await tab.text()).to.match(/Last look gone The oracles saw/);
  });

  it("does not show the state from before an action, although the node lags", async () => {
    const { id } = await net.active({ by, ...onDemand });
    const stale = `0x${(await net.node.getBlockNumber()).toString(16)}`;
    await tab.open(`item?id=${id}`);
    await tab.press("Cancel this item", "Send this transaction?");
    // As behind a load balancer: one node has the receipt, and the next is a block behind.
    proxy.intercept = async ({ method, params }, forward) => {
      if (method === "eth_blockNumber") return { result: stale };
      const pinned = params.map((it) => (it === "latest" ? stale : it));
      return pinned.includes(stale) ? { result: await net.rpc(method, ...pinned) } : forward();
    };
    await tab.press("Go ahead", "The item is cancelled.");
    expect(await tab.text("h1 .badge")).to.equal("cancelled");
  });

  it("tells that a transaction went through, although the node then fails", async () => {
    const { id } = await net.active({ by, ...onDemand });
    await tab.open(`item?id=${id}`);
    await tab.press("Revoke", "Send this transaction?");
    failAfterReceipt(proxy);
    await tab.press("Go ahead", "A transaction went through.");
    expect(await tab.text("h1")).to.equal("This page cannot be shown now");
    proxy.intercept = (_call, forward) => forward();
    await tab.page.getByRole("link", { name: "Try again" }).click();
    await tab.sees("must now take the content offline");
  });

  it("does not invite a second registration when the node fails after the first", async () => {
    await tab.open("register");
    await tab.fill({ URL: net.site.publish().url, Expires: "1h", Penalty: "0.05" });
    await tab.fill({ Provider: net.provider.address, Committee: net.committee });
    await tab.press("Register", "Accept this committee?");
    await tab.press("Go ahead", "Send this transaction?");
    failAfterReceipt(proxy);
    await tab.press("Go ahead", "The item is saved");
    proxy.intercept = (_call, forward) => forward();
    await tab.page.getByRole("link", { name: "Try again" }).click();
    await tab.sees("waiting for the site");
  });

  it("shows a full page through a node that limits its rate", async () => {
    for (let count = 0; count < 20; count++) await net.active({ by, ...onDemand });
    const limit = { second: 0, left: 0, refused: 0 };
    proxy.intercept = (_call, forward) => {
      const second = Math.floor(performance.now() / 1000);
      if (second > limit.second) Object.assign(limit, { second, left: 10 });
      if (limit.left-- > 0) return forward();
      limit.refused++;
      return { error: { code: -32005, message: "rate limit exceeded" } };
    };
    expect((await tab.open("items")).status()).to.equal(200);
    expect(await tab.text("tbody .badge")).to.equal(Array(20).fill("promised").join(" "));
    expect(limit.refused).to.be.above(0);
  });
});

describe("the dashboard in a browser, with a consent server behind HTTPS", () => {
  const defer = cleanups();

  it("grants there, and sends nothing to a server whose certificate is not trusted", async () => {
    const net = await startNetwork(defer, { size: 1, threshold: 1 });
    const root = certify("test root", undefined, { isAuthority: true });
    const { key, cert } = certify("localhost", root);
    const env = { NODE_EXTRA_CA_CERTS: join(defer.folder(), "root.pem") };
    writeFileSync(env.NODE_EXTRA_CA_CERTS, root.cert);
    const inner = await deadUrl();
    let requests = 0;
    const passOn = (request, response) => (requests++, relay(inner)(request, response));
    const front = await serve(defer, passOn, (handler) => createServer({ key, cert }, handler));
    const url = `https://localhost:${front.port}`;
    const operator = await net.party();
    const host = (await startStorage(defer)).url;
    await runDaemon(defer, operator.consent.serve, { host, url, listen: new URL(inner).port });
    const file = await openConsentFile(operator.home);
    defer(() => file.destroy());
    const { secret } = await addService(file, { ...DETAILS, id: "shop" }, wallClock());

    const owner = roleOn(net, net.owner).with({ CONSENT_SERVER: url });
    const browser = await startBrowser(defer);
    async function consentsOf(user) {
      const running = user.spawn("dashboard --port 0");
      defer(() => running.stop());
      const tab = await openTab(browser, { url: (await running.prints(/http:\S+(?=\n)/))[0] });
      await tab.open("consents");
      return tab;
    }
    await (await consentsOf(owner)).sees(/cannot be reached.*certificate/);
    expect(requests).to.equal(0);

    const trusting = owner.with({}, env);
    const { pseudonym } = await trusting.json("consent link shop");
    const shop = connectService({ url: inner, clientId: "shop", secret });
    const use = { pseudonym, data: "email", purpose: "research" };
    await shop.ask({ ...use, data: ["email"], retention: 86_400 });
    const tab = await consentsOf(trusting);
    await tab.press("Grant", "This cannot be undone.");
    await tab.press("Go ahead", "A Shop may use your email");
    expect((await shop.check(use)).allowed).to.equal(true);
  });
});

describeOnPostgres("the dashboard in a browser, with a home on PostgreSQL", () => {
  const defer = cleanups();

  it("registers, searches, lists what needs action, claims, dismisses, and keeps consents", async () => {
    const net = await startNetwork(defer, { size: 1, threshold: 1 });
    await runQuietOracle(defer, net.oracles[0]);
    const databaseUrl = await POSTGRES.freshUrl(defer);
    const exchange = await startExchange(defer, net);
    const owner = await exchange.owner({ databaseUrl });
    await owner.grants(await exchange.service(), "email");
    const options = { databaseUrl, consentServer: exchange.url };
    const dashboard = await runDashboard(defer, net, owner.party, options);
    const tab = await openTab(await startBrowser(defer), dashboard);

    net.site.pages.set("/caf%C3%A9", "the bytes of a picture");
    await tab.open("register");
    await tab.page.getByText("More options").click();
    await tab.fill({ URL: `${net.site.url}/café`, Expires: "1h", Penalty: "0.05", Grace: "0s" });
    await tab.fill({ Provider: net.provider.address, "Another committee": net.committee });
    await tab.press("Register", "Registered.");
    const [{ id }] = (await owner.party.list()).items;
    await net.provider.provider.confirm(JSON.parse(await owner.party.request(id)));
    const kept = await net.due({ by: owner.party });
    kept.page.remove();
    await owner.party.watchOnce({ interval: 60 });
    const due = await net.due({ by: owner.party });

    await tab.open("items");
    expect(await tab.text("tbody .badge")).to.equal("promised kept paid");
    await tab.open("items?show=action");
    expect(await tab.listed()).to.eql([due.id]);
    await tab.page.locator("a.url").click();
    await tab.press("Claim", "the violation is proven");
    await tab.press("Dismiss", "is dismissed");
    await tab.open("items?q=CAFÉ");
    expect(await tab.listed()).to.eql([id]);

    await tab.open("consents");
    await exchange.stop();
    await tab.open("consents");
    expect(await tab.text()).to.match(/still standing.*A Shop.*email/);
  });
});
