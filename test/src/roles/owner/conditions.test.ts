import { expect } from "chai";
import { ZeroHash, toBeHex } from "ethers";
import { fails, until } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { PENALTY, runOracle, startNetwork } from "../../../support/network";
import { rewritten } from "../../../support/records";

const HOUR = 3600;
const DAY = 24 * HOUR;

describe("conditions and repeated payouts", () => {
  const defer = cleanups();
  let net, owner, oracle;
  before(async () => {
    net = await startNetwork(defer, { size: 1, threshold: 1 });
    ({ owner } = net);
    oracle = await runOracle(defer, net.oracles[0]);
  });
  const lasting = (condition, more) => ({
    condition,
    expires: { after: 365 * DAY },
    grace: DAY,
    ...more,
  });
  const stateOf = async (id) => (await owner.status(id)).state;
  const verdictOf = async (id) => (await owner.verify(id, { wait: true })).verdict;

  it("on demand: revoke starts the clock, and the claim window runs from then", async () => {
    const from = await net.newProvider();
    const options = lasting({ kind: "on-demand" }, { from });
    const kept = await net.active(options);
    const deleted = await net.active(options);
    expect(from.notes.join()).to.match(/offline once the owner revokes it, with 24 hours of grace/);
    await fails(owner.verify(kept.id), "REFUSED", /or 24 hours after its condition is met/);
    await fails(from.revoke(kept.id), "REFUSED", /Only the item's owner/);

    await net.advance(1);
    const { state, condition, dueAt } = await owner.revoke(kept.id);
    expect([state, condition.isMet, dueAt]).to.eql(["grace", true, condition.expiresAt + DAY]);
    await fails(owner.revoke(kept.id), "REFUSED", /already revoked/);
    await owner.revoke(deleted.id);
    expect((await from.list()).items.map((item) => item.state)).to.eql(["grace", "grace"]);
    deleted.page.remove();
    await net.advance(DAY);
    expect([await verdictOf(kept.id), await verdictOf(deleted.id)]).to.eql(["found", "gone"]);
    await net.advance(90 * DAY);
    expect((await owner.status(deleted.id)).state).to.equal("closed");
    await net.advance(2 * DAY);
    expect(await from.provider.release()).to.deep.include({ released: [deleted.id], exposure: 0n });
  });

  it("refuses to revoke an item without that condition, or one that is not promised yet", async () => {
    await fails(
      owner.revoke((await net.active()).id),
      "REFUSED",
      /not registered with --on-demand/,
    );
    const { id } = await net.requested(lasting({ kind: "on-demand" }));
    await fails(owner.revoke(id), "REFUSED", /is requested/);
  });

  it("an event: expires when its attester says so, however the name is typed", async () => {
    const notary = await net.party();
    const condition = { kind: "event", name: "The Café  is sold", attester: notary.address };
    const { id } = await net.active(lasting(condition));
    const late = await net.requested(lasting(condition));
    await owner.attest(condition.name);
    expect(await stateOf(id)).to.equal("active");
    await net.advance(HOUR);
    expect(await notary.attest(" the cafe\u0301 is SOLD"))
      .to.include({ attestations: 1 })
      .and.have.property("happenedAt");
    await fails(net.provider.provider.confirm(late.request), "REFUSED", /that is so already/);
    await fails(net.requested(lasting(condition)), "REFUSED", /that is so already/);
    await net.advance(DAY + 1);
    const { dueAt } = await owner.status(id);
    expect(await verdictOf(id)).to.equal("found");
    expect(await owner.status(id)).to.include({ state: "paid", dueAt });
  });

  it("an event: waits for a committee's threshold", async () => {
    const jury = [await net.party(), await net.party(), await net.party()];
    const { committee } = await owner.committee.create({
      members: jury.map((it) => it.address),
      threshold: 2,
    });
    const { id } = await net.active(
      lasting({ kind: "event", name: "acquitted", attester: committee.slice(0, 12) }),
    );
    await fails(
      owner.attest("acquitted", { committee }),
      "REFUSED",
      /not one of the event's attesters/,
    );
    expect((await jury[0].attest("acquitted", { committee })).happenedAt).to.equal(undefined);
    expect(await stateOf(id)).to.equal("active");
    await jury[2].attest("acquitted", { committee });
    expect(await stateOf(id)).to.equal("grace");
  });

  it("weekly hours: is due at the weekend, valid again on Monday, and pays again the next", async () => {
    const condition = { kind: "weekly", online: "weekdays" };
    await fails(
      net.requested(lasting(condition, { grace: 2 * DAY })),
      "INVALID_INPUT",
      /grace must be shorter/,
    );
    const { timestamp } = await net.node.getBlock("latest");
    await net.advance(7 * DAY - ((timestamp + 3 * DAY) % (7 * DAY)) + HOUR);
    const more = { grace: undefined, maxPayouts: 2, repeatInterval: DAY, anyTerms: true };
    const { id } = await net.active(lasting(condition, more));
    const { state, dueAt, summary } = await owner.status(id);
    expect([state, new Date(1000 * dueAt).toUTCString()].join()).to.match(
      /^active,Sat.* 01:00:00 GMT/,
    );
    expect(summary).to.match(/outside mon-fri UTC/);
    for (const next of ["active", "paid"]) {
      await net.advance(5 * DAY + 60);
      expect(await verdictOf(id)).to.equal("found");
      await net.advance(2 * DAY);
      expect(await stateOf(id)).to.equal(next);
    }
    expect((await owner.status(id)).dueAt).to.equal(Number((await owner.raw.getItem(id)).paidAt));
  });

  it("inactivity: a check-in puts it off, and stops a check that is open", async () => {
    const { id } = await net.active(lasting({ kind: "inactivity", period: 10 * DAY }));
    await net.advance(9 * DAY);
    const { checkedInAt } = await owner.checkIn();
    await net.provider.checkIn();
    const isWarned = ({ notes }) => /the right key/.test(notes.join());
    expect([isWarned(owner), isWarned(net.provider)]).to.eql([false, true]);
    expect((await owner.status(id)).dueAt).to.equal(checkedInAt + 11 * DAY);
    await net.advance(11 * DAY);

    await oracle.stop();
    await owner.verify(id);
    await owner.checkIn();
    oracle = await runOracle(defer, net.oracles[0]);
    const other = await net.active({ expires: { after: 60 } });
    await net.advance(61);
    await owner.verify(other.id, { wait: true });
    await until(() => oracle.logged(new RegExp(other.id)));
    expect(oracle.logged(new RegExp(id))).to.equal(false);
    await net.advance(11 * DAY);
    expect(await verdictOf(id)).to.equal("found");
  });

  it("is refused by both parties if its contract or its data is not known", async () => {
    const { request } = await net.requested(lasting({ kind: "on-demand" }));
    const [, events, weekly, inactivity] = await owner.raw.getConditions();
    for (const [terms, cause] of [
      [{ condition: net.contract }, /did not come with this contract/],
      [{ conditionData: toBeHex(1, 32) }, /cannot be understood/],
      [{ condition: events }, /cannot be understood/],
      [{ condition: weekly, conditionData: ZeroHash }, /cannot be understood/],
      [
        { condition: inactivity, conditionData: toBeHex(2n ** 200n + 1n, 32) },
        /cannot be understood/,
      ],
    ]) {
      await fails(net.provider.provider.confirm(rewritten(request, terms)), "REFUSED", cause);
      await fails(owner.import(rewritten(request, terms)), "REFUSED", cause);
    }
    const { request: named } = await net.requested(
      lasting({ kind: "event", name: "x", attester: owner.address }),
    );
    const renamed = { ...named, event: { ...named.event, attesters: [net.provider.address] } };
    await fails(net.provider.provider.confirm(renamed), "REFUSED", /cannot be understood/);
  });

  it("needs the provider's say-so if a revocation leaves it under a day", async () => {
    const { request } = await net.requested(lasting({ kind: "on-demand" }, { grace: DAY - 1 }));
    await fails(
      net.provider.provider.confirm(request),
      "REFUSED",
      /gives you only 23 hours, 59 minutes and 59 seconds.*--any-terms/,
    );
    expect((await net.provider.provider.confirm(request, { anyTerms: true })).state).to.equal(
      "active",
    );
  });

  it("pays each week while the content stays up, as often as was agreed", async () => {
    await fails(net.requested({ maxPayouts: 14 }), "INVALID_INPUT", /do not fit in a claim window/);
    await fails(net.requested({ repeatInterval: DAY }), "INVALID_INPUT", /more than one payout/);
    const { id } = await net.due({ maxPayouts: 2, anyTerms: true });
    expect(await owner.verify(id, { wait: true })).to.include({ state: "grace", payouts: 1 });
    await fails(owner.verify(id), "REFUSED", /not due until/);
    await net.advance(7 * DAY);
    const before = await owner.balance();
    expect(await owner.verify(id, { wait: true })).to.include({ state: "paid", payouts: 2 });
    expect((await owner.balance()) - before).to.be.within((PENALTY * 9n) / 10n, PENALTY);
  });
});
