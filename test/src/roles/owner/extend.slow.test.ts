import { readFileSync } from "node:fs";
import { expect } from "chai";
import { DAY, HOUR } from "../../../../src/base/time";
import { openingOf } from "../../../../src/protocol/opening";
import { formatRequest, parseRequest } from "../../../../src/protocol/request";
import { sealOpening } from "../../../../src/protocol/sealing";
import { sightingsOf } from "../../../../src/protocol/sighting";
import { startAgent } from "../../../support/agent";
import { fails, until } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { runDashboard, visit } from "../../../support/dashboard";
import { FEE, eth, runDaemon, runQuietOracle, startNetwork } from "../../../support/network";
import { roleOn } from "../../../support/processes";
import { withOpening } from "../../../support/records";

describe("moving an expiry", () => {
  const defer = cleanups();
  const deferHere = cleanups(afterEach);
  let net, oracle;
  before(async () => {
    net = await startNetwork(defer, { size: 1, threshold: 1 });
    oracle = await runQuietOracle(defer, net.oracles[0]);
    await net.provider.provider.deposit(eth(5));
  });
  const LATER = { expires: { after: 5 * HOUR } };
  const stateOf = async (id, by = net.owner) => (await by.status(id)).state;

  /** Asks, and has the provider confirm. The old item is not cancelled yet. */
  async function agreed(id, by = net.owner) {
    const asked = await by.extend(id, LATER);
    await net.provider.provider.confirm(JSON.parse(await by.request(asked.id)));
    return asked.id;
  }

  it("leaves no gap: the old promise holds until the new one does", async () => {
    const { id } = await net.active();
    const asked = await net.owner.extend(id, LATER);
    expect(asked).to.include({ state: "requested", replaces: id, awaitsReplaced: true });
    await fails(net.owner.extend(id, {}), "INVALID_INPUT", /has not agreed/);
    await net.provider.provider.confirm(JSON.parse(await net.owner.request(asked.id)));
    expect((await net.owner.status(asked.id)).nextStep.action).to.equal("finish-extension");
    expect(await stateOf(id)).to.equal("active");

    expect(await roleOn(net, net.owner).ok(["extend", id])).to.include(
      `replaced by item ${asked.id}`,
    );
    expect(await net.owner.status(id)).to.include({ state: "removed", replacedBy: asked.id });
    await net.advance(2 * HOUR);
    await fails(net.owner.verify(asked.id), "REFUSED", /not due/);
    await net.advance(3 * HOUR + 60);
    expect(await net.owner.verify(asked.id)).to.include({ verdict: "found", state: "paid" });
  });

  it("pays no second penalty to an owner who keeps the old item", async () => {
    const { id } = await net.active();
    const next = await agreed(id);
    await net.advance(5 * HOUR + 60);
    await fails(net.owner.extend(id, {}), "REFUSED", /is due.*still hold/);
    expect(await net.owner.verify(id)).to.include({ state: "paid" });
    await fails(net.owner.verify(next), "REFUSED", /not in force/);

    const { terms, opening } = parseRequest(JSON.parse(await net.owner.request(next)));
    const { encryptionKey } = await net.owner.raw.getOracle(net.oracles[0].address);
    const sealed = await sealOpening(next, sightingsOf(opening)[0], [encryptionKey]);
    await (await net.owner.raw.verifyAccess(terms, sealed, { value: FEE })).wait();
    await until(() => oracle.logged(/ignored a check: the item that it replaces/));
    expect((await net.owner.status(next)).payouts).to.equal(0);
  });

  it("cancels no promise for a successor whose time has run out", async () => {
    const { id } = await net.active({ expires: { after: 100 * DAY } });
    await agreed(id);
    await net.advance(95 * DAY);
    await fails(net.owner.extend(id, {}), "INVALID_INPUT", /has not agreed/);
    const second = await net.owner.extend(id, { expires: { after: 50 * DAY } });
    expect([second.state, await stateOf(id)]).to.eql(["requested", "active"]);
    await net.provider.provider.confirm(JSON.parse(await net.owner.request(second.id)));
    await net.owner.extend(id, {});
    expect(await net.owner.status(id)).to.include({ state: "removed", replacedBy: second.id });
  });

  it("is refused for a second successor, a successor's successor, or other terms", async () => {
    const { id } = await net.active();
    const second = await net.owner.extend(id, { expires: { after: DAY } });
    const record = parseRequest(JSON.parse(await net.owner.request(await agreed(id))));
    const confirm = (request) => net.provider.provider.confirm(JSON.parse(request));
    await fails(confirm(await net.owner.request(second.id)), "REFUSED", /being replaced/);
    const forged = (coverage, replaces, terms = {}) =>
      formatRequest(
        withOpening(openingOf({ ...record.opening, ...coverage }, { replaces }), record, {
          ...record.terms,
          ...terms,
        }),
      );
    await fails(confirm(forged({}, record.id)), "REFUSED", /not in force yet/);
    await fails(confirm(forged({}, id, { penalty: eth(0.06) })), "REFUSED", /expiry alone/);
    await fails(confirm(forged({ url: `${net.site.url}/other` }, id)), "REFUSED", /expiry alone/);
    await fails(net.provider.extend(id, LATER), "REFUSED", /Only the owner/);
  });

  it("is finished by the owner's watcher, but never for a successor that the provider made up", async () => {
    const by = await net.party();
    const wanted = await net.active({ by });
    const kept = await net.active({ by });
    const old = parseRequest(kept.request);
    const terms = { ...old.terms, expiry: old.terms.expiry + 3_000 * DAY };
    const madeUp = withOpening(openingOf(old.opening, { replaces: old.id }), old, terms);
    const out = `${defer.folder()}/receipts.jsonl`;
    await net.provider.provider.batch({ entries: [JSON.parse(formatRequest(madeUp))], out });
    await by.import(JSON.parse(readFileSync(out, "utf8")));
    await agreed(wanted.id, by);

    await runDaemon(deferHere, by.watch);
    await until(async () => (await stateOf(wanted.id, by)) === "removed");
    await fails(by.extend(kept.id, {}), "INVALID_INPUT", /has not agreed/);
    expect(await stateOf(kept.id, by)).to.equal("active");
  });

  it("takes one step with a site's agent, which then deletes at the new expiry", async () => {
    const agent = await startAgent(deferHere, net);
    const by = await net.party();
    const { id, page } = await agent.register({ by });
    agent.hooks.on.ownership = () => ({ owns: false });
    await fails(by.extend(id, { expires: { after: HOUR / 2 } }), "REFUSED", /does not know/);
    const moved = await by.extend(id, LATER);
    expect(moved)
      .to.include({ state: "active", replaces: id })
      .and.not.have.property("awaitsReplaced");
    expect(await stateOf(id, by)).to.equal("removed");

    const visitor = await visit(await runDashboard(deferHere, net, by));
    const shown = await (
      await visitor.open(`item?id=${moved.id}`)
    ).press("Move the expiry", { expires: "9h" });
    expect(shown.text).to.include("The expiry is moved");
    const marker = await agent.upload({
      url: net.site.publish().url,
      owner: by.address,
      expires: "6h",
    });
    await net.advance(6 * HOUR + 60);
    await until(() => agent.hooks.of("delete", marker.body.id).length > 0);
    expect(net.site.pages.has(page.path)).to.equal(true);
    await net.advance(3 * HOUR);
    await until(() => !net.site.pages.has(page.path));
  });
});
