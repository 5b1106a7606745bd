import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { startAgent } from "../../../support/agent";
import { until } from "../../../support/assertions";
import { expectAccessible, openTab, startBrowser } from "../../../support/browser";
import { cleanups } from "../../../support/cleanup";
import { runDashboard } from "../../../support/dashboard";
import { runQuietOracle, startNetwork } from "../../../support/network";
import { role, roleOn } from "../../../support/processes";
import { answer, relay, serve, startSite } from "../../../support/servers";

const DAY = 86_400;

describe("registering in a browser", () => {
  const defer = cleanups();
  let net, agent, browser;

  before(async () => {
    net = await startNetwork(defer, { size: 1, threshold: 1 });
    await runQuietOracle(defer, net.oracles[0]);
    agent = await startAgent(defer, net);
    agent.hooks.on.delete = () => {};
    browser = await startBrowser(defer);
  });

  async function newOwner() {
    const owner = await net.party();
    await owner.committee.trust(net.committee);
    return owner;
  }
  async function formOf(owner) {
    const tab = await openTab(browser, await runDashboard(defer, net, owner));
    await tab.open("register");
    return tab;
  }

  it("shows every field that can be needed, and names all that is wrong at once", async () => {
    const plain = await startSite(defer);
    const tab = await formOf(await net.party());
    for (const label of ["Penalty", "Provider", "Committee"]) {
      expect(await tab.text(`label:visible:has-text("${label} (")`)).to.include("needed unless");
    }
    await tab.page.getByText("More options").click();
    const typed = { URL: plain.publish().url, Expires: "next week", Grace: "soon" };
    await tab.fill(typed);
    await tab.press("Register", "Correct 5 fields");
    const invalid = tab.page.locator("[aria-invalid]");
    expect(await invalid.evaluateAll((all) => all.map(({ name }) => name))).to.eql([
      "expires",
      "penalty",
      "provider",
      "committee",
      "grace",
    ]);
    expect(await tab.text()).not.to.include("--");
    await expectAccessible(tab.page, "register-faults");

    const terms = { Penalty: "0.05", Provider: net.provider.address, Committee: net.committee };
    await tab.fill({ Expires: "30d", Grace: "60h", ...terms });
    await tab.press("Register", "Accept this committee?");
    await tab.press("Cancel", "You did not accept");
    expect(await tab.page.getByLabel(/^Committee/).inputValue()).to.equal(net.committee);
    await tab.press("Register", "Accept this committee?");
    await tab.open("register");
    expect(await tab.page.getByLabel("URL").inputValue()).to.equal(typed.URL);
    await tab.press("Register", "Accept this committee?");
    await tab.press("Go ahead", "Registered.");
    expect(await tab.text(".lead")).to.equal(typed.URL);
  });

  it("says that the site refused, and clears that away once it has promised", async () => {
    const tab = await formOf(await newOwner());
    agent.hooks.on.ownership = () => ({ owns: false });
    await tab.fill({ URL: net.site.publish().url, Expires: "30d" });
    await tab.press("Register", "The provider refused");
    agent.hooks.on.ownership = () => ({ owns: true });

    await tab.open("items");
    expect(await tab.text("tbody"))
      .to.include("refused")
      .and.not.match(/signed|expires in/);
    await tab.page.locator("a.url").click();
    await tab.sees("The site refused the request, so nothing is promised. It says:");
    await tab.page.getByRole("link", { name: "Register again" }).click();
    await tab.press("Register", "The provider has made its promise.");
    await tab.open("items");
    expect(await tab.text("tbody .badge")).to.equal("promised");
  });

  /** Kills the dashboard while Register waits, and lets the item fall due. The receipt is held back. */
  async function interrupted() {
    const owner = await newOwner();
    const cli = roleOn(net, owner);
    const front = await serve(defer, (request, response) =>
      (front.isDown && request.method === "GET" && request.url.includes("/requests/")
        ? answer(503)
        : relay(agent.url))(request, response),
    );
    front.isDown = true;
    net.site.passOn(front.url);
    const running = cli.spawn("dashboard --port 0 --allow-private");
    defer(() => running.stop());
    const [url] = await running.prints(/http:\S+(?=\n)/);
    const tab = await openTab(browser, { url });
    await tab.open("register");
    const page = net.site.publish();
    await tab.fill({ URL: page.url, Expires: "1h" });
    await tab.press("Register", "Waiting for the receipt");
    await running.stop("SIGKILL");
    await tab.page.close();
    await until(async () => (await net.provider.list()).items.some((it) => it.url === page.url));
    await until(async () => (await net.provider.list()).items[0].state === "active");
    await net.advance(3 * DAY);
    return { owner, cli, front, id: (await net.provider.list()).items[0].id };
  }

  it("fetches a receipt that came after a restart, so that the item can be claimed", async () => {
    const { owner, front, id } = await interrupted();
    const tab = await openTab(browser, await runDashboard(defer, net, owner));
    await tab.open(`item?id=${id}`);
    expect(await tab.text())
      .to.match(/waiting for the site.*cannot be asked.*made in time holds/)
      .and.not.match(/void|nothing was promised|before both/);

    front.isDown = false;
    await tab.open("items");
    expect(await tab.text("tbody")).to.match(/promised became due/);
    await tab.page.locator("a.url").click();
    await tab.press("Claim", "the violation is proven");
  });

  it("does the same in the terminal", async () => {
    const { cli, front, id } = await interrupted();
    expect(await cli.ok(`status ${id} --allow-private`)).not.to.match(/void|nothing was promised/);
    expect((await cli.json(`status ${id} --allow-private`)).summary).not.to.include("nothing was");
    await cli.ok(`dismiss ${id} --allow-private`);
    front.isDown = false;
    expect((await cli.json("list --needs-action --allow-private")).items).to.have.length(1);
    const status = await cli.json(`status ${id} --allow-private`);
    expect(status).to.include({ state: "due", needsAction: true });
  });

  it("offers a receipt's own contract to a home that has none", async () => {
    net.site.passOn(agent.url);
    const owner = await newOwner();
    const { id } = await agent.register({ by: owner });
    const receipt = await owner.handOver(id);
    const fresh = () => role({ HOME: defer.folder(), RPC_URL: net.rpcUrl });

    const user = fresh();
    writeFileSync(join(user.home, "receipt.json"), receipt);
    const advice = await user.refuses("import receipt.json", 1, /the file names 0x.*--yes/);
    expect(advice).to.include(net.contract).and.not.include("deploy");
    const asked = user.onTerminal("import receipt.json --allow-private");
    await asked.prints(/Go ahead\?/);
    asked.child.stdin.end("y\n");
    expect((await asked.done).code, asked.stderr).to.equal(0);
    expect(await user.json(`status ${id}`)).to.include({ outcome: "promised" });

    const lines = `{"format":"other"}\n${JSON.stringify(JSON.parse(receipt))}\n`;
    const piped = await fresh().run("import - --yes --allow-private", lines);
    expect([piped.code, piped.stdout.split("\n")[0]]).to.eql([1, "Imported 1 item."]);
    await fresh().refuses("import - --yes", 1, /line 1/, '{"format":"other"}\n');
  });
});
