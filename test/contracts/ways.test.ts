import { expect } from "chai";
import {
  DAY,
  FEE,
  PAYOUT,
  PENALTY,
  State,
  closesAt,
  dueAt,
  endsAt,
  eth,
  loadWorld,
  mineAt,
  now,
} from "../support/contract";

const direct = (w, terms) => ({
  found: (reports) => w.as(w.stranger).itemFound(terms, reports),
  open: () => w.open(terms),
  remove: (by) => w.as(by).removeItem(terms),
  release: () => w.as(w.provider).release([terms]),
});

// Each way to register, and the calls with which the item is used afterwards.
const WAYS = {
  async "two calls"(w, terms) {
    await w.as(w.owner).addItem(terms);
    await w.as(w.provider).confirmItem(terms);
    return direct(w, terms);
  },
  async "the owner's signature"(w, terms) {
    await w.as(w.provider).countersignItem(...(await w.signed(w.owner, terms)));
    return direct(w, terms);
  },
  async "the provider's signature"(w, terms) {
    await w.as(w.owner).countersignItem(...(await w.signed(w.provider, terms)));
    return direct(w, terms);
  },
  async "a batch"(w, terms) {
    const { batch, receipts } = await w.commit([terms]);
    const [receipt] = receipts;
    return {
      found: (reports) => w.as(w.stranger).itemFoundInBatch(terms, receipt, reports),
      open: () => w.as(w.owner).verifyAccessInBatch(terms, receipt, "0x12", { value: 3n * FEE }),
      remove: (by) => w.as(by).removeItemInBatch(terms, receipt),
      release: () => w.as(w.provider).releaseBatch(batch),
    };
  },
};

for (const [way, register] of Object.entries(WAYS)) {
  describe(`contract: an item registered by ${way}`, () => {
    let w, terms, item;
    async function start(overrides) {
      terms = await w.newTerms(overrides);
      item = await register(w, terms);
    }
    const prove = async () => item.found(await w.reports(terms));
    beforeEach(async () => (w = await loadWorld()));

    it("counts as exposure, and pays once from the second that it is due", async () => {
      await start();
      expect(await w.books()).to.include({ exposure: PAYOUT, required: PAYOUT });
      await mineAt(dueAt(terms) - 2);
      await w.reverts(prove(), "NotDue", dueAt(terms));
      await mineAt(dueAt(terms) + 1);
      await expect(prove()).to.changeEtherBalance(w.owner, PENALTY);
      await w.reverts(prove(), "WrongState", w.idOf(terms), State.Paid);
      expect(await w.books()).to.include({ exposure: 0n, reserve: eth(1) - PENALTY - 2n * FEE });
      await w.expectSolvent();
    });

    it("pays through a public check", async () => {
      await start();
      await mineAt(dueAt(terms));
      await item.open();
      await w.post(0, terms, "found");
      await expect(w.post(1, terms, "found")).to.changeEtherBalance(w.owner, PENALTY + 3n * FEE);
      await w.expectSolvent();
    });

    it("pays again while the content stays up, and never twice for one report", async () => {
      await start({ maxPayouts: 3, repeatInterval: 60 });
      await mineAt(dueAt(terms));
      for (const left of [2n, 1n]) {
        const used = await w.reports(terms);
        await expect(item.found(used)).to.changeEtherBalance(w.owner, PENALTY);
        expect((await w.books()).exposure).to.equal(left * PAYOUT);
        await mineAt((await now()) + 60);
        await w.reverts(item.found(used), "ReportOutOfTime");
      }
      await prove();
      expect(await w.stateOf(terms)).to.equal(State.Paid);
    });

    it("can be cancelled by the owner alone, and stays so", async () => {
      await start();
      await w.reverts(item.remove(w.provider), "WrongState", w.idOf(terms), State.Active);
      await w.reverts(item.remove(w.stranger), "NotParty");
      await item.remove(w.owner);
      expect((await w.books()).exposure).to.equal(0n);
      await mineAt(dueAt(terms));
      for (const call of [prove, item.open, () => item.remove(w.owner)]) {
        await w.reverts(call(), "WrongState", w.idOf(terms), State.Removed);
      }
    });

    it("follows a condition", async () => {
      await start({ condition: w.onDemand.target, expiry: (await now()) + 365 * DAY });
      await w.onDemand.connect(w.owner).revoke(w.idOf(terms));
      const due = (await now()) + terms.grace;
      await w.reverts(prove(), "NotDue", due);
      await mineAt(due);
      await expect(prove()).to.changeEtherBalance(w.owner, PENALTY);
    });

    it("ends with its filing period, and leaves the provider all of its reserve", async () => {
      await start();
      await mineAt(endsAt(terms));
      await w.reverts(prove(), "ClaimWindowClosed", closesAt(terms));
      await item.release();
      await expect(w.drain()).to.changeEtherBalance(w.provider, eth(1));
    });
  });
}
