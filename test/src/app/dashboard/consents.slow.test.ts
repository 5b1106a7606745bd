import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { randomKey } from "../../../../src/infrastructure/keys/keystores";
import { shortAddress } from "../../../../src/protocol/addresses";
import { startAgent } from "../../../support/agent";
import { fails } from "../../../support/assertions";
import { expectAccessible, openTab, startBrowser } from "../../../support/browser";
import { cleanups } from "../../../support/cleanup";
import { startExchange } from "../../../support/consent";
import { runDashboard, visit } from "../../../support/dashboard";
import { DAY } from "../../../support/degrade";
import { eth, startNetwork } from "../../../support/network";
import { roleOn } from "../../../support/processes";
import {
  answer,
  deadUrl,
  failAfterReceipt,
  relay,
  serve,
  startProxy,
} from "../../../support/servers";

const HOSTILE = '<img src=x onerror="alert(1)">';

/** An owner's tab on the Consents page, whose node can be taken away. */
async function stage(defer, chainId) {
  const net = await startNetwork(defer, { chainId, size: 1, threshold: 1 });
  // On a chain that is not local, a server must be told its URL.
  const url = await deadUrl();
  const exchange = await startExchange(defer, net, { url, listen: new URL(url).port });
  const shop = await exchange.service({ name: HOSTILE, wallet: net.provider.address });
  const owner = await exchange.owner();
  const proxy = await startProxy(defer, net.rpcUrl);
  const options = { consentServer: exchange.url, rpcUrl: proxy.url };
  const dashboard = await runDashboard(defer, net, owner.party, options);
  const tab = await openTab(await startBrowser(defer), dashboard);
  const terms = (consent) => ({
    by: owner.party,
    condition: owner.conditionFor(consent),
    grace: DAY,
  });
  return {
    net,
    exchange,
    shop,
    owner,
    tab,
    terms,
    proxy,
    bonded: (consent) => net.active(terms(consent)),
    open: () => tab.open("consents"),
    card: (data) => tab.page.locator("section", { hasText: `your ${data}` }),
    row: ({ id }) => tab.page.locator("tr", { hasText: id.slice(0, 12) }),
    sent: () => net.node.getTransactionCount(owner.address),
    stands: async (consent) => (await owner.find(consent)).state === "granted",
    setNode: (isUp) =>
      (proxy.intercept = (_call, forward) =>
        isUp ? forward() : Promise.reject(new Error("down"))),
  };
}

describe("consents in the dashboard", () => {
  const defer = cleanups();
  let net, exchange, shop, owner, tab, terms, bonded, open, card, row, sent, stands, setNode, proxy;
  before(async () => {
    ({
      net,
      exchange,
      shop,
      owner,
      tab,
      terms,
      bonded,
      open,
      card,
      row,
      sent,
      stands,
      setNode,
      proxy,
    } = await stage(defer, 31337));
  });
  async function withdraw(consent, expected) {
    await tab.press("Withdraw", "This cannot be undone.", row(consent));
    await tab.press("Go ahead", expected);
  }

  it("shows what waits, accessibly and with a service's words as text, and grants or refuses it", async () => {
    await open();
    await tab.sees("No request waits");
    const place = await owner.askedBy(shop, "coordinates", "research", {
      price: eth("0.01"),
      recipients: [HOSTILE, "provider"],
      retention: 2_595_601,
    });
    const health = await owner.askedBy(shop, "health", "research", { price: 1n });
    await bonded(await owner.grants(shop, "photo", "marketing"));
    await open();
    await expectAccessible(tab.page, "consents");
    expect(await card("coordinates").innerText())
      .to.include(`${HOSTILE} asks for your coordinates`)
      .and.include("0.01 ETH")
      .and.include("30 days, 1 hour and 1 second");
    expect(await tab.text())
      .to.include("the service itself")
      .and.not.include("provider");
    expect(await tab.page.locator("main img").count()).to.equal(0);

    const cause = randomKey().address;
    const entries = {
      "Detail to give": "city",
      "For at most": "1 month",
      "Who gets the price": "cause",
    };
    await tab.fill(entries, card("coordinates"));
    await tab.press("Grant", "Correct 2 fields", card("coordinates"));
    for (const [label, value] of Object.entries(entries)) {
      expect(await card("coordinates").getByLabel(label).inputValue()).to.equal(value);
    }
    await tab.fill({ "For at most": "", "A cause's address": cause }, card("coordinates"));
    await tab.press("Grant", "Say for how long.", card("coordinates"));
    await tab.fill({ "For at most": "1h" }, card("coordinates"));
    await tab.press("Grant", "as city only, for research, for 60 minutes", card("coordinates"));
    await tab.page.goBack();
    expect(await card("coordinates").getByLabel("Detail to give").inputValue()).to.equal("city");
    await tab.press("Grant", "as city only, for research, for 60 minutes", card("coordinates"));
    await tab.press("Cancel", "nothing was done");
    expect((await owner.find(place)).state).to.equal("waiting");
    await tab.press("Grant", "This cannot be undone.", card("coordinates"));
    await tab.press(
      "Go ahead",
      `once ${HOSTILE} has paid. It may then use your coordinates, as city only`,
    );

    const granted = await owner.find(place);
    expect(granted).to.include({ state: "unpaid", precision: "city", payee: cause });
    expect(granted.until - granted.askedAt).to.be.within(3600, 4200);
    expect(await row(place).innerText())
      .to.match(/\d\d:\d\d(:\d\d)? UTC[^]*0.01 ETH/)
      .and.include(`to ${shortAddress(cause)}`);
    await expectAccessible(tab.page, "consents-granted");
    await tab.press("Refuse", "This cannot be undone.", card("health"));
    await tab.press("Go ahead", "is refused");
    expect((await owner.find(health)).state).to.equal("refused");
  });

  it("names no rule for another purpose as the reason why a request waits", async () => {
    await owner.prefer([{ id: "for-science", data: "email", purposes: ["research"] }]);
    await owner.askedBy(shop, "email", "marketing");
    await open();
    expect(await card("email").innerText())
      .to.include("None of your preferences permits email for marketing.")
      .and.not.include("for-science");
  });

  it("counts only a promised item as a bonded copy, and sends nothing for any other", async () => {
    const consent = await owner.grants(shop, "comment");
    await owner.party.remove((await bonded(consent)).id);
    const unconfirmed = await net.requested(terms(consent));
    const before = await sent();
    await open();
    expect(await row(consent).getByRole("link").count()).to.equal(0);
    await withdraw(consent, "nothing went on chain. The service has yet to confirm 1 item");
    expect([await sent(), await tab.text(".notice")]).to.satisfy(
      ([count, text]) => count === before && !text.includes("grace"),
    );

    await net.provider.provider.confirm(unconfirmed.request);
    await open();
    await withdraw(consent, "The grace of 1 item runs");
  });

  it("goes on chain for a copy in a batch, also while the site keeps its receipt back", async () => {
    const agent = await startAgent(defer, net);
    const consent = await owner.grants(shop, "gender");
    const { by, condition } = terms(consent);
    const promised = await agent.register({ by, condition });
    await open();
    await withdraw(consent, "The grace of 1 item runs");
    expect((await by.status(promised.id)).state).to.equal("grace");

    for (const [data, status] of Object.entries({ income: 503, message: 404 })) {
      const other = await owner.grants(shop, data);
      const hiding = await serve(defer, (request, response) =>
        (request.url.includes("/requests/") ? answer(status, "{}") : relay(agent.url))(
          request,
          response,
        ),
      );
      net.site.passOn(hiding.url);
      const registering = agent.register({ by, condition: terms(other).condition, timeout: 1 });
      await fails(registering, "TIMEOUT");
      await open();
      await withdraw(other, "may yet turn out to have promised");
    }
    await agent.stop();
  });

  it("does not offer to register a bonded item again without its bond", async () => {
    const { id } = await bonded(await owner.grants(shop, "username"));
    await owner.party.remove(id);
    await tab.open(`item?id=${id}`);
    expect(await tab.text())
      .to.include("cancelled")
      .and.not.include("Register again");
  });

  it("says that a withdrawal was mined, although the node then fails", async () => {
    const consent = await owner.grants(shop, "contact");
    await bonded(consent);
    await open();
    failAfterReceipt(proxy);
    await withdraw(consent, "was withdrawn on chain");
    expect(await tab.text(".notice.info")).not.to.include("has not started");
    setNode(true);
  });

  it("withdraws while the node is down, and says what is left undone", async () => {
    const plain = await owner.grants(shop, "phone");
    const withCopy = await owner.grants(shop, "audio");
    const item = await bonded(withCopy);
    setNode(false);
    expect((await open()).status()).to.equal(200);
    await expectAccessible(tab.page, "consents-no-node");
    await withdraw(plain, "is withdrawn");
    expect(await tab.page.locator(".notice.info").count()).to.equal(1);
    await tab.press("Withdraw", "No clock starts", row(withCopy));
    await tab.press("Go ahead", "The clock of its items has not started");
    expect(await tab.text(".notice strong")).to.include("is withdrawn");
    expect(await tab.page.getByRole("alert").count()).to.equal(0);

    setNode(true);
    expect([await stands(plain), await stands(withCopy)]).to.eql([false, false]);
    await tab.open("items");
    await tab.page.getByRole("link", { name: "Withdraw it on chain" }).click();
    expect(await row(withCopy).innerText()).to.include("audio, for research");
    await withdraw(withCopy, "was withdrawn on chain");
    expect((await owner.party.status(item.id)).state).to.equal("grace");
  });

  it("withdraws on chain too, and even while the server is down", async () => {
    const first = await owner.grants(shop, "post");
    const second = await owner.grants(shop, "video");
    const items = [await bonded(first), await bonded(second)];
    await open();
    await withdraw(first, "was withdrawn on chain");
    expect([(await shop.check(first)).allowed, await row(first).count()]).to.eql([false, 0]);

    await exchange.stop();
    tab = await openTab(
      tab.page.context().browser(),
      await runDashboard(defer, net, owner.party, { consentServer: exchange.url }),
    );
    row = ({ id }) => tab.page.locator("tr", { hasText: id.slice(0, 12) });
    await tab.open("consents");
    expect(await tab.text())
      .to.match(/cannot be reached.*still standing/)
      .and.not.include("Not yet");
    expect(await row(second).innerText())
      .to.include(HOSTILE)
      .and.include("video");
    await expectAccessible(tab.page, "consents-offline");
    await withdraw(second, "The server was not told");
    for (const { id } of items) expect((await owner.party.status(id)).state).to.equal("grace");
  });

  it("has no such page without a server or without a key", async () => {
    for (const options of [{}, { consentServer: exchange.url, signer: undefined }]) {
      const visitor = await visit(await runDashboard(defer, net, owner.party, options));
      const { status, body } = await visitor.open("consents");
      expect([status, body.includes(">Consents<")]).to.eql([404, false]);
    }
  });
});

describe("withdrawing a consent on a chain that is not local", () => {
  const defer = cleanups();
  let staged;
  before(async () => (staged = await stage(defer, 11_155_111)));

  it("does nothing before the one question is answered, and nothing on a no", async () => {
    const { owner, shop, tab, bonded, open, row, sent, stands } = staged;
    const consent = await owner.grants(shop, "photo");
    const item = await bonded(consent);
    const before = await sent();
    await open();
    await tab.press("Withdraw", "Send this transaction?", row(consent));
    expect(await tab.text()).to.match(
      /use your photo for research will end.*cannot be undone.*Gas up to/,
    );
    await expectAccessible(tab.page, "cost-question");
    expect(await stands(consent)).to.equal(true);
    await tab.press("Cancel", "Nothing was withdrawn");
    expect([await stands(consent), await sent()]).to.eql([true, before]);

    await tab.press("Withdraw", "Send this transaction?", row(consent));
    await tab.press("Go ahead", "was withdrawn on chain");
    expect([await stands(consent), (await owner.party.status(item.id)).state]).to.eql([
      false,
      "grace",
    ]);
  });

  it("can end it at the server alone, for an owner who will not pay", async () => {
    const { owner, shop, tab, bonded, open, row, sent, stands } = staged;
    const consent = await owner.grants(shop, "post");
    await bonded(consent);
    const before = await sent();
    await open();
    await tab.press("Withdraw", "Send this transaction?", row(consent));
    await tab.press("Cancel", "Nothing was withdrawn");
    await tab.press("At the server only", "No clock starts", row(consent));
    await tab.press("Go ahead", "Not yet withdrawn on chain");
    expect([await stands(consent), await sent()]).to.eql([false, before]);
  });

  it("does the same in the terminal, where `provider confirm` gives the grace exactly", async () => {
    const { net, exchange, owner, shop, terms, sent, stands } = staged;
    const consent = await owner.grants(shop, "video");
    const { request } = await net.requested({ ...terms(consent), grace: 60 * 3600 });
    const confirm = "provider confirm - --yes --allow-private";
    const confirmed = await roleOn(net, net.provider).run(confirm, JSON.stringify(request));
    expect(`${confirmed.stderr} ${confirmed.stdout}`.replace(/\s+/g, " "))
      .to.include("with 2 days and 12 hours of grace, or pay")
      .and.not.include("3 days");

    const cli = roleOn(net, owner.party).with({ CONSENT_SERVER: exchange.url });
    const before = await sent();
    const asked = cli.onTerminal(`consent withdraw ${consent.id}`);
    await asked.prints(/Go ahead\?/);
    asked.child.stdin.end("n\n");
    expect((await asked.done).stderr).to.match(/Nothing was withdrawn.*--off-chain/);
    expect(await stands(consent)).to.equal(true);
    const withoutNode = cli.with({ RPC_URL: await deadUrl() });
    const done = await withoutNode.ok(`consent withdraw ${consent.id} --off-chain`);
    expect(done).to.include("The clock of its items starts only once");
    expect([await stands(consent), await sent()]).to.eql([false, before]);

    const again = `register ${net.site.publish().url} --consent ${consent.id} --allow-private`;
    await cli.refuses(again, 1, /is withdrawn/);
    const name = consent.id.slice(0, 12);
    const reminder = `has not started. To start it: forgetbond consent withdraw ${name}`;
    const warningOf = async (command) => (await cli.run(command)).stderr.replace(/\s+/g, " ");
    for (const command of [`status ${request.id}`, "list", "list --needs-action", "consent list"]) {
      expect(await warningOf(command), command).to.include(reminder);
    }
    await cli.ok(`consent withdraw ${consent.id} --off-chain`);
    expect([await stands(consent), await sent()]).to.eql([false, before]);
    await cli.ok(`consent withdraw ${name} --yes`);
    expect(await warningOf("list")).not.to.include(reminder);
  });

  it("reminds of a consent that new preferences have ended", async () => {
    const { net, exchange, shop, terms } = staged;
    const owner = await exchange.owner();
    await owner.prefer([{ data: "photo", purposes: ["research"] }]);
    const consent = await owner.askedBy(shop, "photo", "research");
    expect(consent.state).to.equal("granted");
    await net.active({
      ...terms(consent),
      by: owner.party,
      condition: owner.conditionFor(consent),
    });
    const rules = [{ id: "no-photos", effect: "deny", data: "photo" }];
    writeFileSync(join(owner.party.home, "own.json"), JSON.stringify({ role: "owner", rules }));
    const cli = roleOn(net, owner.party).with({ CONSENT_SERVER: exchange.url });
    const command = `forgetbond consent withdraw ${consent.id.slice(0, 12)}`;
    expect(await cli.ok("consent prefer own.json")).to.include(command);
    expect((await cli.run("list")).stderr.replace(/\s+/g, " ")).to.include(command);
  });
});
