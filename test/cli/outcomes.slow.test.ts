import { expect } from "chai";
import { openTab, startBrowser } from "../support/browser";
import { cleanups } from "../support/cleanup";
import { runDashboard } from "../support/dashboard";
import { runQuietOracle, startNetwork } from "../support/network";
import { roleOn } from "../support/processes";
import { answer } from "../support/servers";

const DAY = 86_400;
/** After this long, the reports of a claim that failed can no longer be filed. */
const UNTIL_REPORTS_LAPSE = 2 * DAY + 600;

describe("an outcome that could lull an owner", () => {
  const defer = cleanups();
  let net, by;
  before(async () => {
    net = await startNetwork(defer, { size: 1, threshold: 1 });
    await runQuietOracle(defer, net.oracles[0]);
  });
  beforeEach(async () => (by = await net.party()));
  const outcomeOf = async ({ id }) => (await by.status(id)).outcome;
  const toDo = async () =>
    (await roleOn(net, by).json("list --needs-action")).items.map(({ id }) => id);

  it("is not `kept` because nothing is at another place", async () => {
    const prefix = `${net.site.url}/`;
    const from = await net.newProvider({ prefixes: [prefix] });
    const item = await net.due({ by, from, prefix });
    for (const path of ["quiet", "public"]) {
      const at = `${prefix}elsewhere`;
      expect((await by.verify(item.id, { path, at, wait: true })).verdict).to.equal("gone");
    }
    expect([await outcomeOf(item), await toDo()]).to.eql(["promised", [item.id]]);
  });

  it("stays `broken` while a copy is online, and names the copy in the next step", async () => {
    const prefix = `${net.site.url}/`;
    const item = await net.due({ by, from: await net.newProvider({ prefixes: [prefix] }), prefix });
    const copy = net.site.publish();
    copy.set(item.page.body);
    item.page.remove();
    await by.verify(item.id, { at: copy.url, maxFee: 1n }).catch(() => {});
    await net.advance(UNTIL_REPORTS_LAPSE);
    await by.watchOnce();
    expect([await outcomeOf(item), await toDo()]).to.eql(["broken", [item.id]]);
    expect(await roleOn(net, by).ok(`status ${item.id}`)).to.include(`--wait --at ${copy.url}\n`);
    const dashboard = await runDashboard(defer, net, by);
    const tab = await openTab(await startBrowser(defer), dashboard);
    await tab.open(`item?id=${item.id}`);
    expect(await tab.page.getByLabel("Where it is now").inputValue()).to.equal(copy.url);

    copy.remove();
    for (const at of [copy.url, undefined]) {
      await by.verify(item.id, { at, path: "public" });
      await by.status(item.id, { wait: true });
      expect([await outcomeOf(item), await toDo()]).to.eql(["missed", []]);
    }
  });

  async function movedItem(terms) {
    const prefix = `${net.site.url}/`;
    const from = await net.newProvider({ prefixes: [prefix] });
    const item = await net.active({ by, from, prefix, anyTerms: true, ...terms });
    const copy = net.site.publish();
    copy.set(item.page.body);
    return { ...item, copy };
  }
  async function advanceUntil(state, { id }) {
    while ((await by.status(id)).state !== state) await net.advance(DAY / 2);
  }

  it("names the copy that was found last", async () => {
    const item = await movedItem({ expires: { after: DAY }, grace: 3600 });
    await advanceUntil("due", item);
    await by.verify(item.id, { maxFee: 1n }).catch(() => {});
    item.page.remove();
    await net.advance(UNTIL_REPORTS_LAPSE);
    await by.verify(item.id, { at: item.copy.url, maxFee: 1n }).catch(() => {});
    expect((await by.status(item.id)).copy.url).to.equal(item.copy.url);
  });

  it("keeps a copy in sight from one week to the next", async () => {
    const condition = { kind: "weekly", online: "Mon-Fri" };
    const item = await movedItem({ condition, expires: { after: 60 * DAY }, grace: 3600 });
    item.page.remove();
    await advanceUntil("due", item);
    await by.verify(item.id, { at: item.copy.url, maxFee: 1n }).catch(() => {});
    await advanceUntil("active", item);
    await advanceUntil("due", item);
    const { nextStep, copy } = await by.verify(item.id);
    expect([nextStep.action, copy.url, await toDo()]).to.eql(["claim", item.copy.url, [item.id]]);
  });

  it("keeps a copy in sight after it has paid once", async () => {
    const repeats = { maxPayouts: 2, repeatInterval: DAY };
    const item = await movedItem({ ...repeats, expires: { after: DAY }, grace: 3600 });
    item.page.remove();
    await advanceUntil("due", item);
    await by.verify(item.id, { at: item.copy.url, path: "public" });
    expect((await by.status(item.id, { wait: true })).payouts).to.equal(1);
    await advanceUntil("due", item);
    const { nextStep, copy } = await by.verify(item.id);
    expect([nextStep.action, copy.url, await toDo()]).to.eql(["claim", item.copy.url, [item.id]]);
  });

  it("is told as `missed` by the watcher if only a copy was found", async () => {
    const item = await movedItem({ expires: { after: DAY }, grace: 3600 });
    item.page.remove();
    await advanceUntil("due", item);
    await by.verify(item.id, { at: item.copy.url, maxFee: 1n }).catch(() => {});
    await net.advance(UNTIL_REPORTS_LAPSE);
    await by.watchOnce();
    await net.advance(91 * DAY);
    const { stdout, stderr } = await roleOn(net, by).run("watch --once --allow-private");
    expect((stdout + stderr).replace(/\s+/g, " ")).to.include("that was never claimed");
  });

  it("counts a site-wide item's public check for the URL that it was about", async () => {
    const prefix = `${net.site.url}/`;
    const item = await net.due({ by, from: await net.newProvider({ prefixes: [prefix] }), prefix });
    await by.verify(item.id, { path: "public", at: `${prefix}elsewhere` });
    expect((await by.status(item.id, { wait: true })).outcome).to.equal("promised");
    item.page.remove();
    await by.verify(item.id, { path: "public" });
    expect((await by.status(item.id, { wait: true })).outcome).to.equal("kept");
  });

  it("is not `kept` on the word of a check that the provider opened", async () => {
    const item = await net.due({ by });
    item.page.remove();
    await net.provider.verify(item.id, { path: "public", wait: true });
    item.page.set(item.page.body);
    expect(await outcomeOf(item)).to.equal("promised");
    await net.advance(91 * DAY);
    expect(await outcomeOf(item)).to.equal("missed");
    expect(await roleOn(net, net.provider).ok("list")).to.match(/ closed /);
  });

  it("needs action again once a site gives no clear answer", async () => {
    const item = await net.due({ by });
    item.page.remove();
    await by.watchOnce();
    expect(await toDo()).to.eql([]);
    item.page.set(answer(503));
    await net.advance(2 * DAY);
    await by.watchOnce();
    expect((await by.status(item.id)).explanation).to.include("gave no clear answer");
    expect(await toDo()).to.eql([item.id]);
    await net.advance(90 * DAY);
    expect((await by.status(item.id)).explanation).to.match(/no clear answer. The time for claims/);
  });

  it("is not `kept` for good because the content was gone on one weekend", async () => {
    const condition = { kind: "weekly", online: "Mon-Fri" };
    const terms = { by, condition, expires: { after: 30 * DAY }, grace: 3600, anyTerms: true };
    const once = await net.active(terms);
    const always = await net.active(terms);
    await advanceUntil("due", once);
    once.page.remove();
    await by.verify(once.id);
    await net.advance(40 * DAY);
    always.page.remove();
    await by.verify(always.id);
    await net.advance(90 * DAY);
    expect([await outcomeOf(once), await outcomeOf(always)]).to.eql(["missed", "kept"]);
  });

  it("does not hold against a site what it showed before the owner checked in", async () => {
    const condition = { kind: "inactivity", period: 10 * DAY };
    const item = await net.active({ by, condition, expires: { after: 60 * DAY }, grace: DAY });
    await net.advance(12 * DAY);
    await by.verify(item.id, { maxFee: 1n }).catch(() => {});
    expect(await outcomeOf(item)).to.equal("broken");
    await by.checkIn();
    item.page.remove();
    await net.advance(12 * DAY);
    expect((await by.verify(item.id)).outcome).to.equal("kept");
    await net.advance(150 * DAY);
    expect(await by.status(item.id)).to.include({ state: "closed", outcome: "kept" });
  });

  it("remembers a violation through the hours in which the content may be online", async () => {
    const condition = { kind: "weekly", online: "Mon-Fri" };
    const terms = { by, condition, expires: { after: 60 * DAY }, grace: 3600, anyTerms: true };
    const item = await net.active(terms);
    await advanceUntil("due", item);
    await by.verify(item.id, { maxFee: 1n }).catch(() => {});
    expect(await outcomeOf(item)).to.equal("broken");
    await advanceUntil("active", item);
    expect((await by.status(item.id)).explanation).to.include("online against that promise");
    item.page.remove();
    await advanceUntil("due", item);
    expect((await by.verify(item.id)).outcome).to.equal("missed");
  });

  it("is `owed`, and not `paid`, while the owner's wallet turns the money away", async () => {
    const paid = await net.due({ by });
    const heldBack = await net.due({ by });
    await by.verify(paid.id);
    // An EIP-7702 delegation to a contract that takes no plain ether.
    await net.rpc("hardhat_setCode", by.address, `0xef0100${net.contract.slice(2)}`);
    const { outcome, owed, penalty, nextStep } = await by.verify(heldBack.id);
    expect([outcome, owed]).to.eql(["owed", { debt: 0n, credit: penalty, isCertain: true }]);
    expect(nextStep.text).to.include("another address");
    expect([await outcomeOf(paid), await toDo()]).to.eql(["paid", [heldBack.id]]);

    await by.claim(heldBack.id, { to: (await net.fundedKey(0n)).address });
    expect([await outcomeOf(heldBack), await toDo()]).to.eql(["paid", []]);
  });

  it("is not `owed` because the owner has fees as an oracle", async () => {
    by = net.oracles[0];
    const item = await net.due({ by });
    const { credit, outcome } = await by.verify(item.id);
    expect([credit > 0n, outcome]).to.eql([true, "paid"]);
  });
});
