import { expect } from "chai";
import { documentOf } from "../../../../src/tools/evidence/bundle";
import { renderSummary } from "../../../../src/tools/evidence/summary/editions";
import { cleanups } from "../../../support/cleanup";
import { DAY, PENALTY, dueAt, eth, mineAt, now } from "../../../support/contract";
import { evidenceWorld, fieldsOf } from "./fixture";

describe("evidence on a contract of revision 2", () => {
  const defer = cleanups();
  let world, as, owner;
  before(async () => ({ as, owner } = world = await evidenceWorld(defer, 2)));

  it("debts: follows one that is paid later, and gives bounds once another item shares it", async () => {
    const { rival } = world;
    await as(rival).setRatio(100, { value: eth("0.07") });
    const items = [];
    for (let count = 0; count < 3; count++) {
      items.push(await world.newItem({ provider: rival.address }));
      await as(rival).countersignItem(...(await world.signed(owner, items[count].terms)));
    }
    const [first, item, last] = items;
    async function repay(amount) {
      await world.contract.deposit(rival, { value: amount });
      await world.contract.claimPending(rival, owner);
    }
    await mineAt(dueAt(last.terms));
    await world.prove(first.terms);
    await world.prove(item.terms);
    const unpaid = await world.genuine(item);
    expect(unpaid.facts.payouts[0]).to.include({ covered: eth("0.018"), shortfall: eth("0.032") });
    expect(unpaid.html).to.include("Of that debt, 0.032 ETH remains unpaid");

    await repay(eth("0.002"));
    await world.prove(last.terms);
    await repay(eth("0.01"));
    const shared = await world.genuine(item);
    expect(shared.facts.debts).to.eql({
      before: 0n,
      forThisItem: eth("0.032"),
      forOthers: PENALTY,
      repaid: eth("0.012"),
      outstanding: eth("0.07"),
      stillOwed: { atLeast: eth("0.02"), atMost: eth("0.03") },
    });
    expect(shared.html).to.include("rose by 0.032 ETH, for this item");
    expect(shared.html).to.include("rose by 0.05 ETH, for another item or for fees");
    expect((await world.exported(last)).facts.debts.before).to.equal(eth("0.03"));

    await repay(eth("0.07"));
    expect((await world.genuine(item)).html).to.include("Of that debt, nothing remains unpaid");
    const { verdict, proven } = await world.verify(unpaid.out);
    expect([verdict, proven.debtNow, proven.later.length]).to.eql(["genuine", 0n, 4]);
  });

  it("guarantees nothing below 100%, and lets an early revocation use up the window", async () => {
    const expiry = (await now()) + 365 * DAY;
    const item = await world.newItem({ condition: world.onDemand.target, expiry });
    await world.onDemand.connect(owner).revoke(item.id);
    await mineAt((await now()) + 9 * DAY);
    await as(world.provider).countersignItem(...(await world.signed(owner, item.terms)));
    const { facts, html } = await world.genuine(item);
    expect(facts.guarantee).to.include({ ratio: 1000, amount: 0n });
    expect(facts.standing.closesAt).to.equal((await world.contract.checkExpiry(item.terms))[2]);
    expect(html).to.include("nothing is guaranteed").and.not.include("can be filed");

    await as(world.provider).setRatio(10_000);
    expect((await world.genuine(item)).facts.guarantee.amount).to.equal(PENALTY);
  });

  it("verifies a bundle of version 1 only with a summary of edition 1", async () => {
    const { facts } = await world.exported(await world.activeItem());
    const early = { ...facts, version: 1, guarantee: undefined, filingPeriod: undefined };
    const verify = (edition) => {
      const summary = { edition, html: renderSummary(edition, early) };
      return world.verify(world.saved({ ...documentOf(early), summary }));
    };
    expect((await verify(1)).verdict).to.equal("genuine");
    expect(fieldsOf((await verify(2)).tampered)).to.eql(["summary.edition"]);
  });
});
