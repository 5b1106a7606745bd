import { expect } from "chai";
import {
  FEE,
  FILING_PERIOD,
  HOUR,
  Mode,
  PAYOUT,
  PENALTY,
  eth,
  loadWorld,
  mineAt,
  nextAt,
  now,
} from "../support/contract";
import { inOneBlock } from "../support/hardhat";

describe("contract: one fee for a report", () => {
  let w, terms;
  const ESCROW = 3n * FEE;
  /** What each member has earned, in fees. */
  const expectFees = async (...counts) =>
    expect(await Promise.all(w.oracles.map((it) => w.contract.creditOf(it)))).to.eql(
      counts.map((count) => BigInt(count) * FEE),
    );
  const close = (requester = w.owner) => w.as(w.provider).closeCheck(terms, requester);
  const refunds = (requester, amount) =>
    expect(close(requester)).to.changeEtherBalance(requester, amount);
  const reportsAt = (observedAt) => w.reports(terms, { observedAt });
  const file = async (reports) => w.contract.itemFound(terms, await reports);

  const deadlineOf = async (requester) =>
    Number((await w.contract.getCheck(w.idOf(terms), requester)).deadline);

  /** A check in which one member answered, closed too late. Returns its last second. */
  async function closedCheck(verdict, seat = 0) {
    await w.open(terms);
    await w.post(seat, terms, verdict);
    const deadline = await deadlineOf(w.owner);
    await nextAt(deadline + HOUR);
    await close();
    return deadline - 1;
  }

  beforeEach(async () => {
    w = await loadWorld();
    terms = await w.dueItem({ maxPayouts: 4, repeatInterval: 1 });
  });

  it("leaves a member its tip, and gives the requester back the fee that a proof paid", async () => {
    await w.as(w.rival).verifyAccess(terms, "0x", { value: 2n * ESCROW });
    await w.post(1, terms, "found", w.rival);
    await w.prove(terms);
    await refunds(w.rival, 5n * FEE);
    await expectFees(1, 2, 0);
    await w.expectSolvent();
  });

  it("gives that fee back to every requester, so a member gains nothing by a check of its own", async () => {
    for (const requester of [w.rival, w.stranger]) {
      await w.open(terms, requester);
      await w.post(0, terms, "found", requester);
    }
    await w.prove(terms);
    await refunds(w.rival, ESCROW);
    await refunds(w.stranger, ESCROW);
    await expectFees(1, 1, 0);
  });

  it('gives it back to a check in which that member said "found", and to no other', async () => {
    for (const [requester, seat] of [
      [w.rival, 0],
      [w.stranger, 1],
    ]) {
      await w.open(terms, requester);
      await w.post(seat, terms, "found", requester);
    }
    await w.post(1, terms, "gone", w.rival);
    await w.prove(terms);
    await refunds(w.rival, ESCROW - FEE);
    await refunds(w.stranger, ESCROW);
    await expectFees(1, 2, 0);
  });

  it("gives it back if the check, the report and the proof share one second", async () => {
    const time = (await now()) + 10;
    const reports = await reportsAt(time);
    const gasLimit = 2_000_000;
    await nextAt(time);
    await inOneBlock(
      () => w.as(w.owner).verifyAccess(terms, "0x", { value: ESCROW, gasLimit }),
      () => w.as(w.oracles[0]).postReport(terms, w.owner, reports[0], { gasLimit }),
      () => w.as(w.stranger).itemFound(terms, reports, { gasLimit }),
    );
    await refunds(w.owner, ESCROW);
    await expectFees(1, 1, 0);
  });

  it("gives nothing back to a check from after the payout", async () => {
    await w.open(terms, w.rival);
    await w.post(0, terms, "found", w.rival);
    await w.prove(terms);
    await closedCheck("found");
    await expectFees(2, 1, 0);
    await refunds(w.rival, ESCROW);
  });

  it("pays no second fee for a report from the last second of a closed check", async () => {
    await file(reportsAt(await closedCheck("found")));
    await expectFees(1, 1, 0);
    expect(await w.books()).to.include({ reserve: eth(1) - PENALTY - FEE, debt: 0n });
  });

  it("pays for a report from after it, and for the members of two checks once each", async () => {
    await file(reportsAt((await closedCheck("found")) + 1));
    await expectFees(2, 1, 0);
    await closedCheck("found", 0);
    await file(reportsAt(await closedCheck("found", 1)));
    await expectFees(3, 2, 0);
  });

  it('pays a member who had said "gone", and minds no check without a "found"', async () => {
    await closedCheck("found", 1);
    await file(reportsAt(await closedCheck("gone")));
    await expectFees(2, 2, 0);
  });

  it("pays for a report from after a check that closed early", async () => {
    await w.open(terms);
    for (const [seat, verdict] of ["found", "gone", "gone"].entries())
      await w.post(seat, terms, verdict);
    await file(reportsAt((await now()) + 1));
    await expectFees(2, 2, 1);
  });

  it("pays no second fee when an older check closes after a newer one", async () => {
    await w.open(terms, w.rival);
    await w.post(2, terms, "found", w.rival);
    await nextAt((await now()) + 60);
    const lastSecond = await closedCheck("found");
    await close(w.rival);
    await file(reportsAt(lastSecond));
    await expectFees(1, 1, 1);
  });

  it("forgets at each payout whom a check has paid", async () => {
    await closedCheck("found");
    await w.prove(terms);
    await file(reportsAt(await closedCheck("found", 2)));
    await expectFees(3, 2, 1);
  });

  for (const [delay, refund] of [
    [FILING_PERIOD - 1, ESCROW],
    [FILING_PERIOD, ESCROW - FEE],
  ]) {
    it(`${refund === ESCROW ? "gives" : "does not give"} that fee back after a proof ${delay} seconds past the deadline`, async () => {
      await w.open(terms);
      await w.post(0, terms, "found");
      const time = (await deadlineOf(w.owner)) + delay;
      const reports = await reportsAt(time - FILING_PERIOD);
      await nextAt(time);
      await file(reports);
      await refunds(w.owner, refund);
    });
  }

  it("pays one fee for a report that is posted in two checks, if one of them settles", async () => {
    await w.open(terms, w.rival);
    await w.open(terms);
    const [report] = await w.reports(terms);
    for (const requester of [w.rival, w.owner])
      await w.as(w.oracles[0]).postReport(terms, requester, report);
    await w.post(1, terms, "found");
    await refunds(w.rival, ESCROW);
    await expectFees(1, 1, 0);
  });

  it("gives nothing back to a check that settles, for a fee of the payout before", async () => {
    await w.open(terms, w.rival);
    await w.post(0, terms, "found", w.rival);
    await w.prove(terms);
    await w.open(terms);
    await w.post(0, terms, "found");
    await expect(w.post(1, terms, "found")).to.changeEtherBalance(w.owner, PAYOUT);
    await expectFees(2, 2, 0);
  });

  // What the reserve has for two fees, what the requester gets back, and what stays above the floor.
  for (const [funds, refund, left] of [
    [2n * FEE, ESCROW, 0n],
    [2n * FEE - 1n, ESCROW - FEE, FEE - 1n],
    [FEE + 1n, ESCROW - FEE, 1n],
  ]) {
    it(`leaves a member its fee in the escrow unless the reserve pays it whole: ${funds} wei`, async () => {
      await w.drain();
      await w.prove(terms);
      // One unused fee and the next payout's share lie above the floor.
      await w.contract.deposit(w.provider, { value: PENALTY + funds - FEE - PAYOUT / 10n });
      await w.open(terms, w.rival);
      await w.post(1, terms, "found", w.rival);
      await w.prove(terms);
      await refunds(w.rival, refund);
      await expectFees(2, 2, 0);
      expect(await w.books()).to.include({ reserve: (2n * PAYOUT) / 10n + left, debt: 0n });
      await w.expectSolvent();
    });
  }

  it("keeps an escrowed fee for a member to whom a second payout only owes one", async () => {
    await w.drain();
    await w.prove(terms);
    await w.open(terms, w.rival);
    await w.post(0, terms, "found", w.rival);
    await w.prove(terms);
    await mineAt((await now()) + 2);
    await w.prove(terms);
    await refunds(w.rival, ESCROW - FEE);
    await expectFees(2, 1, 0);
  });

  it("runs no code of another requester at a member's cost, and credits its refund", async () => {
    const wallet = await w.newWallet(Mode.Accept);
    await w.through(wallet, "verifyAccess", [terms, "0x"], ESCROW);
    await w.post(0, terms, "found", wallet);
    await expect(w.post(1, terms, "found", wallet))
      .to.emit(w.contract, "PaymentDeferred")
      .withArgs(wallet, ESCROW);
  });

  it("pays an owner who asked for the check in one transfer, which a wallet can record", async () => {
    const wallet = await w.newWallet(Mode.Accept);
    terms = await w.dueItem({ wallet });
    await w.through(wallet, "verifyAccess", [terms, "0x"], ESCROW);
    await w.post(0, terms, "found", wallet);
    await expect(w.post(1, terms, "found", wallet)).to.changeEtherBalance(wallet, PAYOUT);
    expect(await wallet.payments()).to.equal(1n);
  });
});
