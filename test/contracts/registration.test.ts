import { expect } from "chai";
import { ZeroAddress, ZeroHash, id as hashText } from "ethers";
import {
  DAY,
  PAYOUT,
  State,
  closesAt,
  dueAt,
  eth,
  loadWorld,
  mineAt,
  nextAt,
  now,
} from "../support/contract";

describe("contract: registration", () => {
  let w;
  beforeEach(async () => (w = await loadWorld()));

  it("activates an item when the owner agrees first", async () => {
    const terms = await w.newTerms();
    const id = w.idOf(terms);
    await expect(w.as(w.owner).addItem(terms))
      .to.emit(w.contract, "ItemProposed")
      .withArgs(id, w.owner, w.provider, State.Requested, Object.values(terms));
    expect(await w.stateOf(terms)).to.equal(State.Requested);
    expect((await w.books()).exposure).to.equal(0n);

    await expect(w.as(w.provider).confirmItem(terms))
      .to.emit(w.contract, "ItemActivated")
      .withArgs(id);
    expect(await w.stateOf(terms)).to.equal(State.Active);
    expect((await w.books()).exposure).to.equal(PAYOUT);
  });

  it("activates an item when the provider agrees first, and counts it once", async () => {
    const terms = await w.newTerms();
    await expect(w.as(w.provider).confirmItem(terms))
      .to.emit(w.contract, "ItemProposed")
      .withArgs(w.idOf(terms), w.owner, w.provider, State.Offered, Object.values(terms));
    expect((await w.books()).exposure).to.equal(PAYOUT);

    await expect(w.as(w.owner).addItem(terms)).to.emit(w.contract, "ItemActivated");
    expect(await w.stateOf(terms)).to.equal(State.Active);
    expect((await w.books()).exposure).to.equal(PAYOUT);
  });

  it("deposits the ether sent with a confirmation", async () => {
    const terms = await w.newTerms({ penalty: eth(2) });
    await w.reverts(w.as(w.provider).confirmItem(terms), "ReserveTooLow", eth(1), eth("2.003"));
    await expect(w.as(w.provider).confirmItem(terms, { value: eth("1.003") }))
      .to.emit(w.contract, "Deposited")
      .withArgs(w.provider, eth("1.003"));
    expect((await w.books()).reserve).to.equal(eth("2.003"));
  });

  it("lets nobody take another owner's id", async () => {
    const terms = await w.newTerms();
    await w.reverts(w.as(w.stranger).addItem(terms), "NotOwner", w.owner);

    const copy = { ...terms, owner: w.stranger.address };
    await w.as(w.stranger).addItem(copy);
    expect(await w.stateOf(terms)).to.equal(State.None);
    await w.as(w.owner).addItem(terms);
    await w.as(w.provider).confirmItem(terms);
    expect([await w.stateOf(terms), await w.stateOf(copy)]).to.eql([State.Active, State.Requested]);
  });

  it("does not activate an item when the parties name different terms", async () => {
    const terms = await w.newTerms();
    await w.as(w.owner).addItem(terms);
    await w.as(w.provider).confirmItem({ ...terms, penalty: 1n });
    expect(await w.stateOf(terms)).to.equal(State.Requested);
  });

  it("takes a confirmation from the provider alone", async () => {
    const terms = await w.newTerms();
    for (const caller of [w.owner, w.stranger]) {
      await w.reverts(w.as(caller).confirmItem(terms), "NotProvider", w.provider);
    }
  });

  it("refuses a provider without a ratio, an unknown committee and oversized amounts", async () => {
    const ofRival = await w.newTerms({ provider: w.rival.address });
    await w.reverts(
      w.as(w.rival).confirmItem(ofRival, { value: eth(1) }),
      "UnknownProvider",
      w.rival,
    );
    const committee = hashText("no such committee");
    const confirm = async (overrides) => w.as(w.provider).confirmItem(await w.newTerms(overrides));
    await w.reverts(confirm({ committee }), "UnknownCommittee", committee);
    const huge = { penalty: 2n ** 95n, maxPayouts: 2, repeatInterval: 1 };
    await w.reverts(confirm(huge), "SafeCastOverflowedUintDowncast");
  });

  it("takes either agreement until the second before expiry", async () => {
    const early = await w.newTerms();
    const late = await w.newTerms();
    await w.as(w.owner).addItem(late);
    await nextAt(early.expiry - 1);
    await w.as(w.owner).addItem(early);
    await w.reverts(w.as(w.provider).confirmItem(late), "ExpiryNotInFuture", late.expiry);
    const past = await w.newTerms({ expiry: (await now()) - 1 });
    await w.reverts(w.as(w.owner).addItem(past), "ExpiryNotInFuture", past.expiry);
  });

  for (const [field, overrides] of [
    ["provider", { provider: ZeroAddress }],
    ["subject", { subject: ZeroHash }],
    ["claimWindow", { claimWindow: 0 }],
    ["penalty", { penalty: 0n }],
    ["maxPayouts", { maxPayouts: 0 }],
    ["repeatInterval", { maxPayouts: 2 }],
  ]) {
    it(`refuses a zero ${field}`, async () => {
      await w.reverts(w.as(w.owner).addItem(await w.newTerms(overrides)), "ZeroTerm", field);
    });
  }

  it("refuses a zero owner", async () => {
    const terms = await w.newTerms({ owner: ZeroAddress });
    await w.reverts(w.as(w.provider).confirmItem(terms), "ZeroTerm", "owner");
  });

  it("refuses a condition without code, and data without a condition", async () => {
    for (const overrides of [{ condition: w.stranger.address }, { conditionData: hashText("x") }]) {
      await w.reverts(w.as(w.owner).addItem(await w.newTerms(overrides)), "ConditionUnsupported");
    }
  });

  it("says through checkExpiry when an item is due, to the second", async () => {
    const terms = await w.activate();
    const unconfirmed = await w.newTerms({ expiry: terms.expiry });
    await w.as(w.owner).addItem(unconfirmed);
    for (const [time, due] of [
      [terms.expiry + DAY, false],
      [dueAt(terms) - 1, false],
      [dueAt(terms), true],
      [closesAt(terms) - 1, true],
      [closesAt(terms), false],
    ]) {
      await mineAt(time);
      const expected = [due, BigInt(dueAt(terms)), BigInt(closesAt(terms))];
      expect([...(await w.contract.checkExpiry(terms))]).to.eql(expected);
      expect((await w.contract.checkExpiry(unconfirmed)).due).to.equal(false);
    }
  });
});
