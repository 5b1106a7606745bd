import { expect } from "chai";
import { parseUnits, toQuantity } from "ethers";
import { startAgent } from "../../../support/agent";
import { cleanups } from "../../../support/cleanup";
import { runDashboard, visit } from "../../../support/dashboard";
import { PENALTY, eth, runQuietOracle, startNetwork } from "../../../support/network";

const formFor = (net, page, more = {}) => ({
  url: page.url,
  expires: "1h",
  penalty: "0.05",
  grace: "0s",
  provider: net.provider.address,
  committee: net.committee,
  ...more,
});

describe("the dashboard's actions", () => {
  const defer = cleanups();
  let net, visitor;
  const itemPage = ({ id }) => visitor.open(`item?id=${id}`);
  const newest = async () => (await net.owner.list({ limit: 1 })).items[0];

  before(async () => {
    net = await startNetwork(defer, { size: 1, threshold: 1 });
    await runQuietOracle(defer, net.oracles[0]);
    await net.owner.committee.trust(net.committee);
    visitor = await visit(await runDashboard(defer, net, net.owner));
  });

  it("registers with a provider, hands over the request, and claims", async () => {
    const form = await visitor.open("register");
    const made = await form.press("Register", formFor(net, net.site.publish()));
    expect(made.text).to.match(/Registered\. Download the request.* waiting for the site /);
    const download = await made.press("Download the request");
    expect(download.headers["content-disposition"]).to.match(/^attachment/);
    const item = await net.provider.provider.confirm(JSON.parse(download.body));
    expect((await itemPage(item)).texts("button")).to.eql([
      "Check now",
      "Move the expiry",
      "Cancel this item",
    ]);

    await net.advance(3601);
    const before = await net.owner.balance();
    const claimed = await (await itemPage(item)).press("Claim");
    expect(claimed.text).to.include("The oracles found the content, and the violation is proven.");
    expect((await net.owner.balance()) - before).to.be.closeTo(PENALTY, eth(0.001));
    expect(claimed.text).to.match(
      /owner asked for the promise.*promise holds.*content expires.*It is due.*reserve paid 0.05 ETH.*Now/,
    );
    expect(claimed.text).not.to.include("The claim window closes");
  });

  it("checks now, and keeps the verdict with its reason", async () => {
    const item = await net.active();
    expect((await (await itemPage(item)).press("Check now")).text).to.include("is still online");
    item.page.remove();
    expect((await (await itemPage(item)).press("Check now")).text).to.include("content is gone");
    expect((await itemPage(item)).text).to.match(/promised.*Last look gone .*404/);
  });

  it("shows what the watcher saw last", async () => {
    const item = await net.due();
    item.page.set((_request, response) => response.writeHead(503).end());
    await net.owner.watchOnce();
    expect((await itemPage(item)).text).to.match(/Last look inconclusive .*503/);
  });

  it("revokes an item that allows it, once", async () => {
    const item = await net.active({ condition: { kind: "on-demand" }, grace: 172_800 });
    const question = await (await itemPage(item)).press("Revoke");
    expect(question.text).to.include("within 2 days. This cannot be undone.");
    expect((await net.owner.status(item.id)).state).to.equal("active");
    const revoked = await question.press("Go ahead");
    expect(revoked.text).to.match(
      /You have asked for erasure.*The owner asked for erasure, and 2 days/,
    );
    expect(revoked.texts("button")).to.eql(["Check now"]);
    expect((await net.owner.status(item.id)).state).to.equal("grace");
  });

  it("acts once on a form that is sent twice", async () => {
    const form = (await visitor.open("register")).form(
      "Register",
      formFor(net, net.site.publish()),
    );
    const { total } = await net.owner.list();
    await Promise.all([visitor.post(...form), visitor.post(...form)]);
    expect((await visitor.post(...form)).text).to.include("Registered.");
    expect((await net.owner.list()).total).to.equal(total + 1);
  });

  it("names a mistake in the form, and keeps what was typed", async () => {
    const typed = formFor(net, net.site.publish(), { penalty: "1,000", onDemand: "on" });
    const again = await (await visitor.open("register")).press("Register", typed);
    expect(again.text).to.include("1,000");
    const { onDemand, ...rest } = typed;
    expect(again.form("Register")[1]).to.include(rest).and.have.property("onDemand");
    expect((await again.press("Register", { penalty: "0.01", onDemand })).text).to.include(
      "Registered.",
    );
    expect(await newest()).to.include({ url: typed.url, penalty: eth(0.01) });
  });

  it("asks for a field, and not for a flag", async () => {
    const typed = formFor(net, net.site.publish(), { penalty: "", "claim-window": "10d" });
    const again = await (await visitor.open("register")).press("Register", typed);
    expect(again.text).to.include("Penalty: You have named a provider").and.not.include("--");
    await again.press("Register", { penalty: "0.01" });
    expect(await newest()).to.include({ url: typed.url, claimWindow: 864_000 });
  });

  it("lets no provider claim against itself", async () => {
    const item = await net.due();
    const provider = await visit(await runDashboard(defer, net, net.provider));
    const page = await provider.open(`item?id=${item.id}`);
    expect(page.texts("button")).to.eql(["Check now"]);
    expect(page.text).to.include("This is your promise");
    const tried = await provider.post("act", { action: "claim", item: item.id });
    expect(tried.text).to.include("paid from your own reserve");
    expect((await net.owner.status(item.id)).state).to.equal("due");
  });

  it("gives out a salt only with a key, and only while the provider needs it", async () => {
    const reader = await visit(await runDashboard(defer, net, { home: net.owner.home }));
    const requested = await net.requested();
    const active = await net.active();
    expect((await reader.open(`item?id=${requested.id}`)).texts("button")).to.eql(["Check now"]);
    expect((await reader.post("request", { item: requested.id })).status).to.equal(409);
    expect((await visitor.post("request", { item: active.id })).status).to.equal(409);
    expect((await visitor.post("request", { item: requested.id })).body).to.include('"salt"');
  });

  it("asks before it accepts a site's own committee, and does one thing at a time", async () => {
    await startAgent(defer, net);
    const stranger = await visit(await runDashboard(defer, net, await net.party()));
    const typed = { url: net.site.publish().url, expires: "30d" };
    const question = await (await stranger.open("register")).press("Register", typed);
    expect(question.text).to.include("Accept the site's committee?").and.include(net.committee);

    const other = { ...typed, url: net.site.publish().url };
    const second = await (await stranger.open("register")).press("Register", other);
    expect(second.text).to.match(/Registering needs your answer.*Another action is still running/);
    const declined = await question.press("Cancel");
    expect((await stranger.open("items")).rows).to.eql([]);
    const accepted = await (await declined.press("Register")).press("Go ahead");
    expect(accepted.text).to.match(/The provider has made its promise.* promised .*in batch/);
  });

  it("signs nothing without a key", async () => {
    const item = await net.due();
    const reader = await visit(await runDashboard(defer, net, { home: net.owner.home }));
    expect((await reader.open(`item?id=${item.id}`)).texts("button")).to.eql(["Check now"]);
    expect((await reader.open("register")).text).to.include("This needs a key");
    const tried = await reader.post("act", { action: "claim", item: item.id });
    expect(tried.text).to.include("This dashboard has no key");
    expect((await net.owner.status(item.id)).state).to.equal("due");
  });
});

describe("the dashboard on a chain that is not local", () => {
  const defer = cleanups();

  it("shows the cost, and sends only on a yes to that very question", async () => {
    const net = await startNetwork(defer, { chainId: 11_155_111, size: 1, threshold: 1 });
    await net.owner.committee.trust(net.committee);
    const visitor = await visit(await runDashboard(defer, net, net.owner));
    const sent = () => net.node.getTransactionCount(net.owner.address);
    const before = await sent();

    const form = await visitor.open("register");
    const first = await form.press("Register", formFor(net, net.site.publish()));
    expect(first.text).to.match(
      /Send this transaction\?.*Chain 11155111.*Gas up to 0\.0\d{1,8} ETH/,
    );
    const second = await (await first.press("Cancel")).press("Register");
    await first.press("Go ahead");
    const [path, answer] = second.form("Go ahead");
    await visitor.post(path, { ...answer, question: first.form("Go ahead")[1].question });
    expect(await sent()).to.equal(before);

    expect((await second.press("Go ahead")).text).to.include("Registered.");
    expect(await sent()).to.equal(before + 1);
  });

  it("takes a tip when gas has outgrown the oracles' fee", async () => {
    const net = await startNetwork(defer, { chainId: 4242, size: 1, threshold: 1 });
    const { id } = await net.due();
    await net.rpc("hardhat_setNextBlockBaseFeePerGas", toQuantity(parseUnits("50", "gwei")));
    await net.rpc("evm_mine");
    const visitor = await visit(await runDashboard(defer, net, net.owner));
    const told = await (await visitor.open(`item?id=${id}`)).press("Claim");
    expect(told.text)
      .to.match(/enter 0\.\d{1,5} under “Tip for each oracle”/)
      .and.not.include("--");
    expect(told.form("Claim")[1]).to.have.property("tip");
    const mistyped = await told.press("Claim", { tip: "0,02" });
    expect(mistyped.form("Claim")[1].tip).to.equal("0,02");
    expect((await mistyped.press("Claim", { tip: "0.02" })).text).to.include("Sends 0.021 ETH");
  });
});
