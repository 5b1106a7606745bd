import { readFileSync } from "node:fs";
import { expect } from "chai";
import { DESK, expectAccessible, startBrowser } from "../../../support/browser";
import { cleanups } from "../../../support/cleanup";
import { roleOn } from "../../../support/processes";
import { HOSTILE, stageScene } from "../../../support/scene";
import { serve, startProxy } from "../../../support/servers";

describe("the dashboard in a browser", () => {
  const defer = cleanups();
  let scene, running, link, context, page, base;
  const requested = [];
  const complaints = [];

  before(async () => {
    scene = await stageScene(defer);
    running = roleOn(scene, scene.owner).spawn("dashboard --port 0 --allow-private");
    defer(() => running.stop());
    const browser = await startBrowser(defer);
    [link] = await running.prints(/http:\S+(?=\n)/);
    context = await browser.newContext({ viewport: DESK });
    page = await context.newPage();
    page.on("request", (request) => requested.push(request.url()));
    page.on("console", (message) => complaints.push(message.text()));
    page.on("dialog", (dialog) => (complaints.push(dialog.message()), dialog.dismiss()));
    await page.goto(link);
    base = new URL(".", page.url()).href;
  });

  const PAGES = {
    items: () => "items",
    item: () => `item?id=${scene.items.owed.id}`,
    hostile: () => `item?id=${scene.items.hostile.id}`,
    providers: () => "providers",
    provider: () => `provider?address=${scene.thin.address}`,
    oracles: () => "oracles",
    register: () => "register",
    "needs-action": () => "items?show=action",
    kept: () => `item?id=${scene.items.kept.id}`,
    refused: () => `item?id=${scene.items.lapsed.id}`,
    "no-match": () => "items?q=nothing",
  };

  for (const [name, path] of Object.entries(PAGES)) {
    it(`shows "${name}" accessibly, on a desk and in the dark on a phone`, async () => {
      await page.goto(base + path());
      await expectAccessible(page, name);
    });
  }

  it("keeps a URL, a site's words and a search as text", async () => {
    await page.goto(base + PAGES.hostile());
    expect(await page.locator(".lead").innerText()).to.equal(scene.items.hostile.page.url);
    await page.goto(`${base}oracles`);
    expect(await page.locator("main").innerText()).to.include(HOSTILE);
    expect(await page.locator("main img, main script, main a[href^=http]").count()).to.equal(0);
    await page.goto(`${base}items?q=${encodeURIComponent(HOSTILE)}`);
    expect(await page.getByRole("searchbox").inputValue()).to.equal(HOSTILE);
    expect(await page.locator("main img, main script").count()).to.equal(0);
  });

  it("registers, checks and claims by keyboard alone", async () => {
    const focused = () =>
      page.evaluate("(it => (it.labels?.[0] ?? it).textContent)(document.activeElement)");
    async function tabTo(name) {
      for (let presses = 0; !(await focused()).startsWith(name); presses++) {
        expect(presses, `to reach "${name}"`).to.be.below(40);
        await page.keyboard.press("Tab");
      }
      const outline = await page.evaluate("getComputedStyle(document.activeElement).outlineStyle");
      expect(outline, name).to.equal("solid");
    }
    async function press(name, expected) {
      await tabTo(name);
      await page.keyboard.press("Enter");
      await page.getByText(expected).first().waitFor();
    }
    async function type(fields) {
      for (const [name, value] of Object.entries(fields)) {
        await tabTo(name);
        await page.keyboard.insertText(value);
      }
    }

    await page.goto(`${base}items`);
    await page.keyboard.press("Tab");
    expect(await focused()).to.equal("Skip to the content");
    await press("Register content", "Let me revoke it");
    await type({ URL: scene.site.publish().url, Expires: "1h", Penalty: "0.05" });
    await type({ Provider: scene.provider.address });
    await press("More options", "Time for caches");
    await type({ Grace: "0s", "Another committee": scene.committee });
    await press("Register", "Registered.");

    const saving = page.waitForEvent("download");
    await press("Download the request", "Registered.");
    await scene.provider.provider.confirm(JSON.parse(readFileSync(await (await saving).path())));
    await scene.advance(3601);
    await page.reload();
    await press("Check now", "The content is still online.");
    await press("Claim", "the violation is proven");
    expect((await scene.owner.list({ limit: 1 })).items[0].state).to.equal("paid");
  });

  it("loads nothing from elsewhere, and breaks none of its own rules", () => {
    expect(requested).to.include(`${base}style.css`);
    expect(requested.filter((url) => !url.startsWith(base))).to.eql([link]);
    expect(complaints).to.eql([]);
  });

  it("cannot be read, framed or driven by another page, even one that knows its address", async () => {
    const { id } = scene.items.revocable;
    const other = await serve(defer, (_request, response) =>
      response.writeHead(200, { "content-type": "text/html" }).end(
        `<iframe src="${base}items"></iframe><form method="post" action="${base}act">
          <input name="action" value="revoke"><input name="item" value="${id}"><button>Go</button>`,
      ),
    );
    const tab = await context.newPage();
    await tab.goto(other.url);
    expect(await tab.frames()[1].content()).not.to.include("My items");
    const read = `fetch("${base}items", { credentials: "include" }).then(() => "read", () => "kept")`;
    expect(await tab.evaluate(read)).to.equal("kept");
    await tab.getByRole("button").click();
    await tab.getByText("from its own pages alone").waitFor();
    expect((await scene.owner.status(id)).state).to.equal("active");
  });

  it("has the same record in the terminal", async () => {
    const stranger = roleOn(scene, await scene.party());
    const command = `provider status ${scene.thin.address}`;
    expect((await stranger.json(command)).record).to.include({
      promises: 8,
      broken: 2,
      violations: 2,
      violationRate: 0.25,
      requestsLapsed: 1,
      requestsWaiting: 0,
      isComplete: true,
    });
    expect(await stranger.ok(command)).to.match(
      /6 in batches, by its own count\s+violations +2\n[^]*cannot show/,
    );
    await page.goto(`${base}providers`);
    expect(await page.locator("main").innerText())
      .to.include("0.4 ETH in penalties")
      .and.not.include("% of promises");
  });

  it("shows the books in the terminal while the node leaves the events hanging", async () => {
    const proxy = await startProxy(defer, scene.rpcUrl);
    proxy.intercept = ({ method }, forward) =>
      method === "eth_getLogs" ? new Promise(() => {}) : forward();
    const command = `provider status ${scene.thin.address} --timeout 2s --rpc-url ${proxy.url}`;
    const { record, debt } = await roleOn(scene, await scene.party()).json(command);
    expect(record).to.include({ isComplete: false });
    expect(BigInt(debt)).to.be.above(0n);
    expect(proxy.calls.filter(({ method }) => method === "eth_getLogs")).to.have.lengthOf.below(2);
  });

  it("ends on Ctrl-C, and has printed no URL of an item", async () => {
    const { code, stdout, stderr } = await running.stop("SIGINT");
    expect(code).to.equal(0);
    expect(stdout + stderr).not.to.include(scene.site.url);
  });
});
