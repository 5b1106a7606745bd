import { expect } from "chai";
import { ZeroAddress, keccak256, toBeHex } from "ethers";
import { FEE, Mode, PAYOUT, PENALTY, State, eth, loadWorld } from "../support/contract";

/** An item's share of the floor, at the ratio of 10%. */
const SHARE = PAYOUT / 10n;
/** What the least reserve for two items has left for the second: its share, and one unused fee. */
const LEFT = SHARE + FEE;

describe("contract: debts", () => {
  let w;
  beforeEach(async () => (w = await loadWorld()));
  const deposit = (value) => w.contract.deposit(w.provider, { value });
  const claim = (creditor = w.owner) => w.as(w.stranger).claimPending(w.provider, creditor);

  /** Leaves `LEFT` for the next payout, and returns an item that is due. */
  async function nearlyDry(overrides) {
    const first = await w.activate();
    const second = await w.dueItem(overrides);
    await w.drain();
    await w.prove(first);
    return second;
  }

  it("pays in part when the reserve runs dry, and the rest through claimPending", async () => {
    const terms = await nearlyDry();
    const proof = await w.prove(terms);
    await expect(proof).to.changeEtherBalance(w.owner, LEFT);
    await expect(proof)
      .to.emit(w.contract, "ViolationProven")
      .withArgs(w.idOf(terms), 1, 0b011, LEFT);
    await expect(proof)
      .to.emit(w.contract, "DebtRecorded")
      .withArgs(w.provider, w.owner, PENALTY - LEFT);
    expect(await w.books()).to.include({
      reserve: 0n,
      debt: PENALTY - LEFT + 2n * FEE,
      creditors: 3n,
    });
    expect([...(await w.contract.getCreditor(w.provider, 0))]).to.eql([
      w.owner.address,
      PENALTY - LEFT,
    ]);
    await w.reverts(claim(), "NothingToClaim");

    await deposit(eth("0.02"));
    const part = await claim();
    await expect(part).to.changeEtherBalances([w.owner, w.stranger], [eth("0.02"), 0]);
    await expect(part).to.emit(w.contract, "DebtRepaid").withArgs(w.provider, w.owner, eth("0.02"));
    expect(await w.contract.debtOf(w.provider, w.owner)).to.equal(eth("0.03") - LEFT);

    await deposit(eth(1));
    await expect(claim()).to.changeEtherBalance(w.owner, eth("0.03") - LEFT);
    await w.reverts(claim(), "NothingToClaim");
    expect(await w.books()).to.include({ debt: 2n * FEE, creditors: 2n });
    await w.expectSolvent();
  });

  it("refuses confirmations, withdrawals and a new ratio until every debt is paid", async () => {
    await w.prove(await nearlyDry());
    await deposit(eth(1));
    const terms = await w.newTerms();
    const provider = w.as(w.provider);
    for (const creditor of [w.owner, w.oracles[0], w.oracles[1]]) {
      const { debt } = await w.books();
      await w.reverts(provider.confirmItem(terms), "ProviderInDebt", debt);
      await w.reverts(provider.withdraw(1, w.provider), "ProviderInDebt", debt);
      await w.reverts(provider.setRatio(10_000), "ProviderInDebt", debt);
      await claim(creditor);
    }
    await w.drain();
    expect(await w.books()).to.include({ reserve: 0n, debt: 0n, creditors: 0n });
    await w.expectSolvent();
  });

  it("pays only its share from a reserve at the floor, and owes the rest", async () => {
    const wallet = await w.newWallet();
    const last = await w.activate({ wallet });
    await w.prove(await nearlyDry());
    await expect(w.prove(last))
      .to.emit(w.contract, "DebtRecorded")
      .withArgs(w.provider, wallet, PENALTY - SHARE);
    expect(await wallet.payments()).to.equal(1n);
  });

  it("makes no payment of a share that rounds to nothing, and owes it all", async () => {
    const wallet = await w.newWallet();
    const committee = await w.createCommittee(2, 0n);
    const last = await w.activate({ wallet, committee, penalty: 1n });
    await w.activate({ committee, penalty: 1n });
    await w.prove(await nearlyDry());
    await expect(w.prove(last))
      .to.emit(w.contract, "DebtRecorded")
      .withArgs(w.provider, wallet, 1n);
    expect(await wallet.payments()).to.equal(0n);
  });

  it("adds up debts to one creditor, and keeps them when the item is removed", async () => {
    const terms = await nearlyDry({ maxPayouts: 3, repeatInterval: 1 });
    await w.prove(terms);
    await deposit(1n);
    await w.prove(terms);
    await w.as(w.owner).removeItem(terms);
    expect(await w.contract.debtOf(w.provider, w.owner)).to.equal(2n * PENALTY - LEFT - SHARE);
    expect(await w.books()).to.include({ creditors: 3n, exposure: 0n });
  });

  it("pays a public check's oracles in full from a dry reserve, and owes the requester", async () => {
    const terms = await nearlyDry();
    await w.open(terms, w.stranger);
    await w.post(1, terms, "found", w.stranger);
    await expect(w.post(2, terms, "found", w.stranger)).to.changeEtherBalance(w.stranger, FEE);
    expect(await w.contract.creditOf(w.oracles[2])).to.equal(FEE);
    expect(await w.contract.debtOf(w.provider, w.stranger)).to.equal(2n * FEE);
    await w.expectSolvent();
  });

  it("lets no owner keep a provider in debt by rejecting the repayment", async () => {
    const wallet = await w.newWallet(Mode.Reject);
    await w.prove(await nearlyDry({ wallet }));
    await deposit(eth(1));
    await expect(claim(wallet))
      .to.emit(w.contract, "PaymentDeferred")
      .withArgs(wallet, PENALTY - LEFT);
    expect(await w.contract.debtOf(w.provider, wallet)).to.equal(0n);
    expect(await w.contract.creditOf(wallet)).to.equal(PENALTY);
    await w.expectSolvent({ wallets: [wallet] });
  });
});

describe("contract: awkward recipients", () => {
  let w;
  beforeEach(async () => (w = await loadWorld()));

  it("pays a wallet that needs more than 2,300 gas", async () => {
    const wallet = await w.newWallet();
    await expect(w.prove(await w.dueItem({ wallet }))).to.changeEtherBalance(wallet, PENALTY);
    expect(await wallet.payments()).to.equal(1n);
  });

  for (const mode of ["Reject", "BurnGas", "ReturnBomb"]) {
    it(`settles for an owner that answers ether with ${mode}, who names another recipient`, async () => {
      const wallet = await w.newWallet(Mode[mode]);
      const terms = await w.dueItem({ wallet });
      const proof = w.contract.itemFound(terms, await w.reports(terms), { gasLimit: 600_000 });
      await expect(proof).to.emit(w.contract, "PaymentDeferred").withArgs(wallet, PENALTY);
      expect(await w.stateOf(terms)).to.equal(State.Paid);
      await w.expectSolvent({ wallets: [wallet] });

      await w.reverts(w.contract.claimPending(w.provider, wallet), "TransferFailed", wallet);
      await w.reverts(w.as(w.stranger).withdrawCredit(w.stranger), "NothingToClaim");
      await w.reverts(w.through(wallet, "withdrawCredit", [ZeroAddress]), "InvalidRecipient");
      const withdrawal = await w.through(wallet, "withdrawCredit", [w.rival.address]);
      await expect(withdrawal).to.changeEtherBalance(w.rival, PENALTY);
      await expect(withdrawal)
        .to.emit(w.contract, "CreditWithdrawn")
        .withArgs(wallet, w.rival, PENALTY);
      await w.expectSolvent({ wallets: [wallet] });
    });
  }

  it("pays a deferred amount through claimPending once the owner accepts ether", async () => {
    const wallet = await w.newWallet(Mode.Reject);
    await w.prove(await w.dueItem({ wallet }));
    await wallet.setMode(Mode.Accept);
    const claim = await w.contract.claimPending(w.provider, wallet);
    await expect(claim).to.changeEtherBalance(wallet, PENALTY);
    await expect(claim).to.emit(w.contract, "CreditWithdrawn").withArgs(wallet, wallet, PENALTY);
  });

  it("settles a check whose requester rejects its refund", async () => {
    const wallet = await w.newWallet(Mode.Reject);
    const terms = await w.dueItem();
    await w.through(wallet, "verifyAccess", [terms, "0x"], 3n * FEE);
    await w.post(0, terms, "found", wallet);
    await expect(w.post(1, terms, "found", wallet)).to.changeEtherBalance(w.owner, PENALTY);
    expect(await w.contract.creditOf(wallet)).to.equal(3n * FEE);
  });

  describe("that re-enter", () => {
    let wallet;
    beforeEach(async () => (wallet = await w.newWallet()));
    const arm = (name, ...args) =>
      wallet.reenterWith(w.contract.interface.encodeFunctionData(name, args));

    async function expectOnce(call, amount, succeeded = 0n) {
      await expect(call).to.changeEtherBalance(wallet, amount);
      expect([await wallet.reentries(), await wallet.reentriesSucceeded()]).to.eql([2n, succeeded]);
      await w.expectSolvent({ wallets: [wallet] });
    }

    it("cannot be paid twice by itemFound", async () => {
      const terms = await w.dueItem({ wallet, maxPayouts: 2, repeatInterval: 1 });
      const signed = await w.reports(terms);
      await arm("itemFound", terms, signed);
      await expectOnce(w.contract.itemFound(terms, signed), PENALTY);
    });

    it("cannot take the escrow twice while a check settles", async () => {
      const terms = await w.dueItem({ wallet });
      await w.through(wallet, "verifyAccess", [terms, "0x"], 3n * FEE);
      await w.post(0, terms, "found", wallet);
      await arm("closeCheck", terms, wallet.target);
      // A report's payment has too little gas for the wallet to read its stored call from cold slots.
      const call = BigInt(keccak256(toBeHex(5, 32)));
      const slots = Array.from({ length: 14 }, (_, i) => [BigInt(i), call + BigInt(i)]).flat();
      const accessList = [
        { address: wallet.target, storageKeys: slots.map((it) => toBeHex(it, 32)) },
      ];
      const report = await w.report(w.oracles[1], terms);
      await expectOnce(
        w.as(w.oracles[1]).postReport(terms, wallet, report, { accessList }),
        PAYOUT,
      );
    });

    it("cannot collect a debt twice", async () => {
      const first = await w.activate();
      const second = await w.dueItem({ wallet });
      await w.drain();
      await w.prove(first);
      await w.prove(second);
      await w.contract.deposit(w.provider, { value: eth(1) });
      await arm("claimPending", w.provider.address, wallet.target);
      await expectOnce(w.contract.claimPending(w.provider, wallet), PENALTY - LEFT);
    });

    it("cannot withdraw a credit twice", async () => {
      await wallet.setMode(Mode.Reject);
      await w.prove(await w.dueItem({ wallet }));
      await arm("withdrawCredit", wallet.target);
      await expectOnce(w.through(wallet, "withdrawCredit", [wallet.target]), PENALTY);
    });

    it("cannot withdraw a reserve twice", async () => {
      await w.through(wallet, "setRatio", [100], eth("0.5"));
      await arm("withdraw", eth("0.5"), wallet.target);
      await expectOnce(w.through(wallet, "withdraw", [eth("0.5"), wallet.target]), eth("0.5"));
    });

    it("find the books complete, so that a cancellation in mid-payment adds up", async () => {
      const terms = await w.dueItem({ wallet, maxPayouts: 3, repeatInterval: 1 });
      await arm("removeItem", terms);
      await expectOnce(w.prove(terms), PENALTY, 1n);
      expect((await w.books()).exposure).to.equal(0n);
    });
  });
});
