import { expect } from "chai";
import { ZeroAddress, id as hashText } from "ethers";
import { FEE, Mode, PAYOUT, PENALTY, endsAt, eth, loadWorld, mineAt } from "../support/contract";
import { setBalance } from "../support/hardhat";

describe("contract: the reserve", () => {
  let w;
  beforeEach(async () => (w = await loadWorld()));

  it("requires the floor and the rest of one payout: 1,003 items of 0.05 ETH lock 0.551 ETH at 1% @repetitive", async () => {
    const committee = await w.createCommittee(2, 0n);
    await w.as(w.provider).setRatio(100);
    const terms = await w.newTerms({ committee });
    for (let i = 0; i < 1003; i++) {
      await w
        .as(w.provider)
        .confirmItem({ ...terms, subject: hashText(`${i}`) }, { gasLimit: 500_000 });
    }
    expect(await w.books()).to.include({ exposure: eth("50.15"), required: eth("0.551") });

    const withdraw = (amount) => w.as(w.provider).withdraw(amount, w.provider);
    await w.reverts(withdraw(eth("0.95")), "ReserveTooLow", eth("0.05"), eth("0.551"));
    await w.reverts(withdraw(eth("0.449") + 1n), "ReserveTooLow");
    await expect(withdraw(eth("0.449"))).to.changeEtherBalance(w.provider, eth("0.449"));
  });

  it("requires the largest single payout, fees included, beside the shares of the others", async () => {
    await w.activate({ penalty: eth("0.5") });
    await w.activate();
    expect((await w.books()).required).to.equal(eth("0.5") + 3n * FEE + PAYOUT / 10n);
  });

  it("never requires more than the exposure, and forgets a large payout once nothing is open", async () => {
    const large = await w.activate({ penalty: eth("0.5") });
    const small = await w.activate();
    await w.as(w.owner).removeItem(large);
    expect((await w.books()).required).to.equal(PAYOUT);
    await w.as(w.owner).removeItem(small);
    await w.activate();
    await w.activate();
    expect(await w.books()).to.include({ largestPayout: PAYOUT, required: PAYOUT + PAYOUT / 10n });
  });

  it("counts every repeated payout, and rounds the requirement up", async () => {
    const committee = await w.createCommittee(2, 0n);
    await w.activate({ committee, penalty: 1n, maxPayouts: 102, repeatInterval: 1 });
    expect(await w.books()).to.include({ exposure: 102n, required: 12n });
  });

  it("holds an exposure of up to 96 bits", async () => {
    await setBalance(w.provider, 2n ** 100n);
    const committee = await w.createCommittee(2, 0n);
    const confirm = async (penalty, value) =>
      w.as(w.provider).confirmItem(await w.newTerms({ committee, penalty }), { value });
    await confirm(2n ** 96n - 1n, 2n ** 96n - 1n - eth(1));
    await w.reverts(confirm(1n, 0n), "SafeCastOverflowedUintDowncast", 96, 2n ** 96n);
  });

  it("takes deposits from anyone, but only for a provider", async () => {
    await expect(w.as(w.stranger).deposit(w.provider, { value: 5n }))
      .to.emit(w.contract, "Deposited")
      .withArgs(w.provider, 5n);
    expect((await w.books()).reserve).to.equal(eth(1) + 5n);
    await w.reverts(w.contract.deposit(w.stranger, { value: 5n }), "UnknownProvider", w.stranger);
    await w.reverts(w.contract.deposit(w.provider), "ZeroAmount");
  });

  it("sends a withdrawal to any recipient that takes it", async () => {
    const wallet = await w.newWallet();
    const withdrawal = w.as(w.provider).withdraw(eth(1), wallet);
    await expect(withdrawal).to.emit(w.contract, "Withdrawn").withArgs(w.provider, wallet, eth(1));
    await expect(withdrawal).to.changeEtherBalances([wallet, w.contract], [eth(1), -eth(1)]);
  });

  it("refuses a withdrawal of nothing, of too much, of another's money, or into the void", async () => {
    const withdraw = w.as(w.provider).withdraw;
    await w.reverts(withdraw(0, w.provider), "ZeroAmount");
    await w.reverts(withdraw(eth(2), w.provider), "AmountExceedsReserve", eth(2), eth(1));
    await w.reverts(w.as(w.stranger).withdraw(1, w.stranger), "AmountExceedsReserve", 1, 0);
    await w.reverts(withdraw(1, ZeroAddress), "InvalidRecipient", ZeroAddress);
    const wallet = await w.newWallet(Mode.Reject);
    await w.reverts(withdraw(1, wallet), "TransferFailed", wallet);
  });

  it("keeps the ratio from 1% to 100%", async () => {
    for (const ratio of [0, 99, 10_001]) {
      await w.reverts(w.as(w.rival).setRatio(ratio), "RatioOutOfRange", ratio, 100, 10_000);
    }
    for (const ratio of [10_000, 100]) {
      await expect(w.as(w.rival).setRatio(ratio))
        .to.emit(w.contract, "RatioSet")
        .withArgs(w.rival, ratio);
      expect((await w.books(w.rival)).ratio).to.equal(ratio);
    }
  });

  it("lowers the ratio only when no promise is open", async () => {
    const terms = await w.activate();
    await w.reverts(w.as(w.provider).setRatio(999), "RatioLocked", 1000, PAYOUT);
    await mineAt(endsAt(terms));
    await w.as(w.provider).release([terms]);
    await w.as(w.provider).setRatio(100);
    expect((await w.books()).ratio).to.equal(100);
  });

  it("raises the ratio only as far as the reserve covers", async () => {
    await w.activate();
    await w.activate();
    await w.drain();
    const held = PAYOUT + PAYOUT / 10n;
    await w.reverts(w.as(w.provider).setRatio(10_000), "ReserveTooLow", held, 2n * PAYOUT);
    await w.as(w.provider).setRatio(10_000, { value: 2n * PAYOUT - held });
    expect((await w.books()).required).to.equal(2n * PAYOUT);
  });

  it("runs up no debt at 100%, even when every oracle is paid", async () => {
    await w.as(w.provider).setRatio(10_000);
    const items = [await w.activate(), await w.activate(), await w.dueItem()];
    await w.drain();
    for (const terms of items) {
      await w.contract.itemFound(
        terms,
        await Promise.all(w.oracles.map((o) => w.report(o, terms))),
      );
    }
    expect(await w.books()).to.include({ reserve: 0n, exposure: 0n, debt: 0n });
  });

  it("never pays one provider's violation from another's reserve", async () => {
    await w.as(w.rival).setRatio(100, { value: PAYOUT + PAYOUT / 100n });
    const items = [await w.activate({ by: w.rival }), await w.dueItem({ by: w.rival })];
    for (const terms of items) await w.prove(terms);
    expect(await w.books(w.rival)).to.include({ reserve: 0n, debt: PENALTY + FEE - PAYOUT / 100n });
    await w.reverts(w.contract.claimPending(w.rival, w.owner), "NothingToClaim");
    await w.reverts(w.contract.claimPending(w.provider, w.owner), "NothingToClaim");
    expect(await w.books()).to.include({ reserve: eth(1), debt: 0n });
    await w.expectSolvent();
  });
});
