import { expect } from "chai";
import { MaxUint256 } from "ethers";
import {
  FILING_PERIOD,
  Mode,
  dueAt,
  endsAt,
  eth,
  loadWorld,
  mineAt,
  nextAt,
  quietAt,
} from "../support/contract";

describe("contract: the floor and the queue of debts", () => {
  let w, small;
  const deposit = (value) => w.contract.deposit(w.provider, { value });
  const payDebts = (limit) => w.as(w.provider).payDebts(w.provider, limit);
  const claim = (creditor) => w.as(w.provider).claimPending(w.provider, creditor);
  const debts = async (skip = 0, limit = MaxUint256) =>
    (await w.contract.getDebts(w.provider, skip, limit)).toArray(true);
  const creditorAt = async (index) => [...(await w.contract.getCreditor(w.provider, index))];
  const debt = (creditor, amount = 900n) => [creditor.target ?? creditor.address, amount];

  beforeEach(async () => {
    w = await loadWorld();
    // Without fees, such an item has a share of 100 wei.
    small = { committee: await w.createCommittee(2, 0n), penalty: 1000n };
  });

  /** Owes each 900 wei, in this order. One more item is returned, and its share is the reserve. */
  async function owe(...owners) {
    const items = [];
    for (const owner of [w.owner, ...owners]) {
      items.push(await w.activate({ ...small, [owner.target ? "wallet" : "ownedBy"]: owner }));
    }
    const open = await w.dueItem(small);
    await w.drain();
    for (const terms of items) await w.prove(terms);
    return open;
  }

  it("gives a payout its share and all above the floor, but only its share behind a debt", async () => {
    const terms = await w.dueItem({ ...small, maxPayouts: 10, repeatInterval: 1 });
    await w.drain();
    async function expectPayout(covered, books, floor) {
      await expect(w.proveAgain(terms)).to.changeEtherBalance(w.owner, covered);
      expect(await w.books()).to.include(books);
      expect(await w.contract.floorOf(w.provider)).to.equal(floor);
    }
    expect((await w.books()).reserve).to.equal(1900n);
    await expectPayout(1000n, { reserve: 900n, debt: 0n, creditors: 0n }, 900n);
    await deposit(899n);
    await expectPayout(999n, { reserve: 800n, debt: 1n, creditors: 1n }, 800n);
    await deposit(5000n);
    await expectPayout(100n, { reserve: 5700n, debt: 901n, creditors: 1n }, 700n);
    await payDebts(2);
    await expectPayout(1000n, { reserve: 3799n, debt: 0n, creditors: 0n }, 600n);
    await w.expectSolvent();
  });

  it("pays the penalty before the fees, and those seat by seat", async () => {
    const committee = await w.createCommittee(2, 100n);
    const terms = await w.dueItem({ committee, penalty: 700n, maxPayouts: 3, repeatInterval: 1 });
    await w.drain();
    await w.prove(terms);
    await deposit(650n);
    await expect(w.proveAgain(terms)).to.changeEtherBalance(w.owner, 700n);
    expect(await w.contract.creditOf(w.oracles[0])).to.equal(200n);
    expect(await w.contract.creditOf(w.oracles[1])).to.equal(150n);
    expect(await debts()).to.eql([debt(w.oracles[1], 50n)]);
    expect((await w.books()).reserve).to.equal(100n);
  });

  it("lists the debts in their order, and the creditors by their newest", async () => {
    await owe(w.owner, w.rival, w.owner, w.stranger);
    expect(await debts()).to.eql([w.owner, w.rival, w.owner, w.stranger].map((it) => debt(it)));
    expect(await debts(1, 2)).to.eql([debt(w.rival), debt(w.owner)]);
    for (const page of [
      [0, 0],
      [4, 1],
      [MaxUint256, 1],
    ])
      expect(await debts(...page)).to.eql([]);
    expect(await w.books()).to.include({ debt: 3600n, creditors: 3n });
    expect(await Promise.all([0, 1, 2].map(creditorAt))).to.eql([
      debt(w.rival),
      debt(w.owner, 1800n),
      debt(w.stranger),
    ]);
    await w.reverts(creditorAt(3), "UnknownCreditor", 3, 3);
    await w.reverts(creditorAt(7), "UnknownCreditor", 7, 3);

    await deposit(1801n);
    await payDebts(9);
    expect(await debts()).to.eql([debt(w.owner, 899n), debt(w.stranger)]);
    expect(await debts(1)).to.eql([debt(w.stranger)]);
    expect(await creditorAt(0)).to.eql(debt(w.owner, 899n));
    await w.reverts(creditorAt(2), "UnknownCreditor", 2, 2);
  });

  it("knows of no creditor of a provider that never had one", async () => {
    await w.reverts(creditorAt(0), "UnknownCreditor", 0, 0);
    expect(await debts()).to.eql([]);
    await w.reverts(payDebts(1), "NothingToClaim");
  });

  it("pays debts oldest first, to the wei above the floor, and up to the limit", async () => {
    await owe(w.owner, w.rival, w.stranger);
    const creditors = [w.owner, w.rival, w.stranger];
    await w.reverts(payDebts(1), "NothingToClaim");
    await deposit(899n);
    await w.reverts(payDebts(0), "NothingToClaim");
    await expect(payDebts(3)).to.changeEtherBalances(creditors, [899n, 0n, 0n]);
    expect(await w.books()).to.include({ reserve: 100n, debt: 1801n, creditors: 3n });

    await deposit(5000n);
    const two = await payDebts(2);
    await expect(two).to.changeEtherBalances(creditors, [1n, 900n, 0n]);
    await expect(two).to.emit(w.contract, "DebtRepaid").withArgs(w.provider, w.rival, 900n);
    expect(await w.books()).to.include({ reserve: 4199n, debt: 900n, creditors: 1n });
    await expect(payDebts(MaxUint256)).to.changeEtherBalances(creditors, [0n, 0n, 900n]);
    await w.reverts(payDebts(1), "NothingToClaim");
    await w.drain();
    await w.expectSolvent();
  });

  it("lets no creditor hold up the queue, or be paid twice by re-entering", async () => {
    const wallets = [
      await w.newWallet(Mode.Reject),
      await w.newWallet(Mode.BurnGas),
      await w.newWallet(),
    ];
    await owe(...wallets, w.rival);
    await wallets[2].reenterWith(
      w.contract.interface.encodeFunctionData("payDebts", [w.provider.address, 1]),
    );
    await deposit(3000n);
    const paying = await payDebts(9);
    await expect(paying).to.changeEtherBalances([...wallets, w.rival], [0n, 0n, 900n, 300n]);
    await expect(paying).to.emit(w.contract, "PaymentDeferred").withArgs(wallets[1], 900n);
    expect(await wallets[2].reentriesSucceeded()).to.equal(1n);
    expect(await w.contract.creditOf(wallets[0])).to.equal(1000n);
    expect(await debts()).to.eql([debt(w.rival, 600n)]);
    await w.expectSolvent({ wallets });
  });

  it("lets a claim repay older debts as credit, and none after the creditor's newest", async () => {
    await owe(w.owner, w.rival, w.owner, w.stranger);
    await deposit(1n);
    await w.reverts(claim(w.rival), "NothingToClaim");
    const one = await claim(w.owner);
    await expect(one).to.changeEtherBalance(w.owner, 1n);
    await expect(one).not.to.emit(w.contract, "PaymentDeferred");
    await expect(one).not.to.emit(w.contract, "CreditWithdrawn");

    await deposit(5000n);
    const rest = await claim(w.owner);
    await expect(rest).to.changeEtherBalances([w.owner, w.rival], [1799n, 0n]);
    await expect(rest).to.emit(w.contract, "PaymentDeferred").withArgs(w.rival, 900n);
    await expect(claim(w.rival)).to.changeEtherBalance(w.rival, 900n);
    expect(await debts()).to.eql([debt(w.stranger)]);
    await w.expectSolvent();
  });

  it("goes through at most 32 debts in one claim", async () => {
    const staged = await w.activate({ maxPayouts: 9, repeatInterval: 1 });
    const honest = await w.dueItem({ ownedBy: w.rival });
    await w.drain();
    // After the first payout, each leaves a debt to the owner and to three members.
    for (let payout = 0; payout < 9; payout++) {
      const observedAt = dueAt(honest) + 100 * (payout + 1);
      const reports = await Promise.all(
        w.oracles.map((it) => w.report(it, staged, { observedAt })),
      );
      await nextAt(observedAt);
      await w.contract.itemFound(staged, reports);
    }
    await w.prove(honest);
    const [[creditor, amount]] = await debts(32, 1);
    expect(creditor).to.equal(w.rival.address);
    await deposit(eth(1));
    await w.reverts(claim(w.rival), "NothingToClaim");
    await payDebts(1);
    await expect(claim(w.rival)).to.changeEtherBalance(w.rival, amount);
  });

  it("lets anyone end, and nobody reduce, the promises of a provider in debt", async () => {
    const offer = await w.newTerms(small);
    await w.as(w.provider).confirmItem(offer);
    const kept = await w.activate(small);
    const { id, batch } = await w.commit([await w.newTerms(small)], {
      worth: () => 1000n,
      largestPayout: 1000n,
    });
    const open = await owe(w.rival);
    const stranger = w.as(w.stranger);
    await mineAt(quietAt(open));
    for (const caller of [stranger, w.as(w.provider)]) {
      await w.reverts(caller.release([open]), "NotReleasable", w.idOf(open), endsAt(open));
      await w.reverts(
        caller.releaseBatch(batch),
        "BatchNotReleasable",
        id,
        batch.closesAt + FILING_PERIOD,
      );
    }

    await mineAt(endsAt(open));
    await stranger.release([open, offer]);
    await stranger.releaseBatch(batch);
    await expect(payDebts(1)).to.changeEtherBalance(w.rival, 300n);
    await deposit(600n);
    await payDebts(1);
    await w.reverts(stranger.release([kept]), "NotProvider", w.provider);
  });
});
