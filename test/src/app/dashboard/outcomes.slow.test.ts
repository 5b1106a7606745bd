import { expect } from "chai";
import { shortId } from "../../../../src/protocol/ids";
import { until } from "../../../support/assertions";
import { expectAccessible, openTab, startBrowser } from "../../../support/browser";
import { cleanups } from "../../../support/cleanup";
import { runDashboard } from "../../../support/dashboard";
import { eth, runDaemon, runQuietOracle, startNetwork } from "../../../support/network";
import { roleOn } from "../../../support/processes";
import { startProxy } from "../../../support/servers";

const DAY = 86_400;

describe("what the dashboard and the terminal tell an owner", () => {
  const defer = cleanups();
  const deferEach = cleanups(afterEach);
  let net, browser, by, tab, cli;

  before(async () => {
    net = await startNetwork(defer, { size: 1, threshold: 1 });
    await runQuietOracle(defer, net.oracles[0]);
    browser = await startBrowser(defer);
  });
  beforeEach(async () => {
    by = await net.party();
    cli = roleOn(net, by);
    tab = await openTab(browser, await runDashboard(deferEach, net, by));
    deferEach(() => tab.page.close());
  });

  const show = ({ id }) => tab.open(`item?id=${id}`);
  async function badgeOf(item) {
    await show(item);
    return tab.text("h1 .badge");
  }
  async function toDo() {
    await tab.open("items?show=action");
    return tab.listed();
  }

  it("says that a promise was kept, as of when, and whether watching goes on", async () => {
    const item = await net.active({ by });
    await show(item);
    await tab.press("Check now", "is still online");
    item.page.remove();
    await net.advance(3601);
    expect([await badgeOf(item), await tab.mainButtons()]).to.eql(["promised", ["Check now"]]);

    await tab.press("Claim", "The oracles saw that the content is gone, so");
    expect([await badgeOf(item), await tab.mainButtons()]).to.eql(["kept", []]);
    expect(await tab.text())
      .to.match(
        /kept its promise: the content was gone at the last clear look, at 20.* UTC.*Watching goes on until 20/,
      )
      .and.include("only while the watcher runs, and it does not")
      .and.match(/Last look gone The oracles saw/);

    const watcher = await runDaemon(deferEach, by.watch);
    await until(async () => (await by.status(item.id)).isWatched);
    expect(await cli.ok(`status ${item.id}`)).to.match(
      /: kept\.\n[^]*nothing to do\. Watching goes/,
    );
    await watcher.stop();

    await net.advance(92 * DAY);
    await net.provider.provider.release([item.id]);
    expect(await badgeOf(item)).to.equal("kept");
    expect(await cli.json(`status ${item.id}`)).to.include({ state: "released", outcome: "kept" });
  });

  it("calls it broken while the content is online, and missed if it goes unclaimed", async () => {
    const late = await net.active({ by });
    const unwatched = await net.due({ by });
    await show(late);
    await tab.press("Check now", "has broken its promise");
    expect([await badgeOf(late), await tab.mainButtons()]).to.eql(["broken", ["Claim"]]);
    await expectAccessible(tab.page, "broken");
    late.page.remove();
    await tab.press("Check now", "but late");
    expect(await badgeOf(late)).to.equal("missed");

    await net.advance(92 * DAY);
    expect([await badgeOf(late), await badgeOf(unwatched)]).to.eql(["missed", "missed"]);
    expect(await toDo()).to.eql([]);
  });

  it("lists what needs action, and nothing that has ended or is not due", async () => {
    const onDemand = { by, condition: { kind: "on-demand" }, expires: { after: 300 * DAY } };
    const paid = await net.active({ by });
    const kept = await net.active({ by });
    const cancelled = await net.active({ by });
    const due = await net.active({ by });
    const revoked = await net.active({ ...onDemand, grace: DAY });
    await net.active({ ...onDemand, grace: DAY });
    await net.active({ by, expires: { after: 9 * DAY } });
    await by.remove(cancelled.id);
    await by.revoke(revoked.id);
    kept.page.remove();
    await net.advance(DAY + 1);
    for (const { id } of [paid, kept]) await by.verify(id);
    const requested = await net.requested({ by });

    const expected = [requested.id, revoked.id, due.id];
    await tab.open("items");
    await tab.page.getByRole("link", { name: "3 items need you" }).click();
    expect(await tab.listed()).to.eql(expected);
    const { items, isComplete } = await cli.json("list --needs-action");
    expect([items.map(({ id }) => id), isComplete]).to.eql([expected, true]);
    expect((await by.list()).items.filter((it) => it.needsAction).map(({ id }) => id)).to.eql(
      expected,
    );
    expect(await cli.ok("list --needs-action --limit 2")).to.match(
      /give request[^]*There are more/,
    );
    expect((await roleOn(net, net.provider).json("list --needs-action")).items).to.eql([]);
  });

  it("shows a debt on the item that fell short, and its repayment in the timeline", async () => {
    const thin = await net.newProvider({ deposit: eth(0.062), ratio: 100 });
    const items = [];
    for (let count = 0; count < 4; count++) items.push(await net.active({ by, from: thin }));
    const [whole, first, second, third] = items;
    await net.advance(3601);
    for (const { id } of [whole, first]) await by.verify(id);
    // The two open items keep 0.00051 ETH each, and the oracle's fee comes after the owner's debt.
    await thin.provider.deposit(eth(0.04102));
    await show(first);
    await tab.press("Collect", "Collected 0.04002 ETH.");
    await thin.provider.repay();
    expect(await tab.text(".timeline")).to.include(
      "repaid 0.04002 ETH of the debt, which settles it",
    );

    for (const { id } of [second, third]) await by.verify(id);
    await thin.provider.deposit(eth(0.02));
    await by.claim(third.id);
    const badges = [];
    for (const item of items) badges.push(await badgeOf(item));
    expect(badges).to.eql(["paid", "paid", "owed", "owed"]);
    expect(await tab.text(".timeline")).not.to.include("repaid");
    await show(second);
    expect(await tab.text(".timeline")).to.include(
      "repaid 0.02 ETH of the debt, and still owes 0.02949 ETH",
    );
    await net.advance(93 * DAY);
    expect(await toDo()).to.eql([third.id, second.id]);

    const listed = (await by.list()).items.toReversed();
    expect(listed.map(({ owed }) => owed?.debt)).to.eql([
      undefined,
      undefined,
      eth(0.02949),
      eth(0.04949),
    ]);
    expect(listed.map(({ debt }) => debt)).to.eql(Array(4).fill(eth(0.07898)));
    expect(await cli.ok(`status ${first.id}`))
      .to.include(": paid.")
      .and.not.include("owes");

    const proxy = await startProxy(deferEach, net.rpcUrl);
    proxy.intercept = ({ method }, forward) =>
      method === "eth_getLogs" ? { error: { code: -32601, message: "not offered" } } : forward();
    const unsure = await cli.json(`status ${second.id} --rpc-url ${proxy.url}`);
    expect(unsure.explanation).to.match(/owes up to 0.05 ETH.*logs did not show/);
  });

  it("lets a mistake be cancelled, a lapsed signature be renewed, and a dead end be dismissed", async () => {
    const mistake = await net.active({ by });
    await show(mistake);
    await tab.press("Cancel this item", "This cannot be undone.");
    await tab.press("Keep the item", "nothing was done");
    expect(await badgeOf(mistake)).to.equal("promised");
    await cli.refuses(`dismiss ${mistake.id}`, 1, /still open/);
    await tab.press("Cancel this item", "This cannot be undone.");
    await tab.press("Go ahead", "The item is cancelled.");
    expect(await tab.text("h1 .badge")).to.equal("cancelled");
    await tab.press("Dismiss", "is dismissed");

    const lapsed = await net.requested({ by, sign: true, deadline: { after: 60 } });
    await net.advance(61);
    expect([await badgeOf(lapsed), await tab.mainButtons()]).to.eql([
      "waiting for you",
      ["Sign again"],
    ]);
    await tab.press("Sign again", "waiting for the site");
    expect(await tab.mainButtons()).to.eql(["Download the request"]);
    await net.provider.provider.confirm(JSON.parse(await by.request(lapsed.id)));

    await tab.open("items");
    expect(await tab.listed()).to.eql([lapsed.id]);
    await tab.page.getByRole("link", { name: "Dismissed" }).click();
    expect(await tab.listed()).to.eql([mistake.id]);
    expect([(await cli.json("list")).total, (await cli.json("list --all")).total]).to.eql([1, 2]);
    await cli.ok(`dismiss ${mistake.id} --undo`);
    expect((await by.list()).total).to.equal(2);
  });

  it("finds an item by what its owner would type, also under a filter", async () => {
    const typed = `${net.site.url}/my holiday/café.jpg`;
    net.site.pages.set(new URL(typed).pathname, "the bytes of a picture");
    const item = await net.requested({ by, page: { url: typed } });
    await net.requested({ by });
    for (const filter of ["items", "items?show=action"]) {
      for (const text of ["café", "my holiday", typed, item.id.slice(2, 12), shortId(item.id)]) {
        await tab.open(filter);
        await tab.page.getByRole("searchbox").fill(text);
        await Promise.all([tab.page.waitForURL(/q=/), tab.page.keyboard.press("Enter")]);
        expect(await tab.listed(), text).to.eql([item.id]);
      }
    }
    await tab.page.getByRole("link", { name: typed }).click();
    await tab.sees(`Item ${shortId(item.id)}`);
  });

  it("never rounds a term, and keeps the pager on one line", async () => {
    const item = await net.requested({ by, grace: 60 * 3600, claimWindow: 2_595_601 });
    await show(item);
    expect(await tab.text()).to.match(
      /Grace 2 days and 12 hours Claim window 30 days, 1 hour and 1 second/,
    );
    expect(await tab.text()).not.to.include("3 days");
    for (let count = 0; count < 20; count++) await net.requested({ by, sign: true });
    await tab.open("items");
    await expectAccessible(tab.page, "pager");
    expect(await toDo()).to.have.length(20);
    await tab.page.getByRole("link", { name: "Older" }).click();
    expect(await tab.listed()).to.eql([item.id]);
  });

  it("does not show an old notice as current after Back", async () => {
    const item = await net.active({ by });
    await show(item);
    await tab.press("Check now", "The content is still online.");
    item.page.remove();
    await tab.press("Check now", "The content is gone.");
    await tab.page.goBack();
    expect(await tab.text(".notice")).to.match(
      /^Earlier, at .*still online\. That may have changed/,
    );
    expect(await tab.page.getByRole("status").count()).to.equal(0);
  });
});
