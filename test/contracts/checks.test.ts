import { expect } from "chai";
import { id as hashText } from "ethers";
import {
  CheckState,
  DAY,
  FEE,
  HOUR,
  PENALTY,
  State,
  closesAt,
  dueAt,
  eth,
  loadWorld,
  mineAt,
  nextAt,
  now,
} from "../support/contract";

describe("contract: public checks", () => {
  let w, terms, id;
  const ESCROW = 3n * FEE;
  const check = async (by = w.owner) => (await w.contract.getCheck(id, by)).toObject();
  const credits = () => Promise.all(w.oracles.map((oracle) => w.contract.creditOf(oracle)));
  const close = (by = w.owner) => w.as(w.rival).closeCheck(terms, by);
  beforeEach(async () => {
    w = await loadWorld();
    terms = await w.dueItem();
    id = w.idOf(terms);
  });

  it("publishes the terms and the sealed opening, and holds the escrow", async () => {
    const time = (await now()) + 10;
    await nextAt(time);
    await expect(w.open(terms, w.stranger))
      .to.emit(w.contract, "CheckOpened")
      .withArgs(id, w.stranger, time + HOUR, Object.values(terms), "0x1234");
    expect(await check(w.stranger)).to.include({ state: 1n, openedAt: BigInt(time), answered: 0n });
    await w.expectSolvent({ escrow: ESCROW });
  });

  it("refuses a wrong escrow, an oversized payload, a second check and a wrong time", async () => {
    const verify = (sealed, value) => w.contract.verifyAccess(terms, sealed, { value });
    await w.reverts(verify("0x", ESCROW - 3n), "WrongEscrow", ESCROW - 3n, ESCROW);
    await w.reverts(verify("0x", ESCROW + 1n), "WrongEscrow", ESCROW + 1n, ESCROW);
    await w.reverts(verify(new Uint8Array(32_769), ESCROW), "SealedOpeningTooLong", 32_769, 32_768);
    await verify(new Uint8Array(32_768), ESCROW);
    await w.reverts(w.open(terms), "CheckStillOpen", (await check()).deadline);
    const early = await w.activate();
    await w.reverts(w.open(early), "NotDue", dueAt(early));
    await nextAt(closesAt(terms));
    await w.reverts(w.open(terms, w.stranger), "ClaimWindowClosed", closesAt(terms));
  });

  it("found: the provider pays the penalty and the fees, and all the escrow goes back", async () => {
    await w.open(terms, w.stranger);
    await w.post(0, terms, "gone", w.stranger);
    await expect(w.post(1, terms, "found", w.stranger)).not.to.emit(w.contract, "ViolationProven");
    const last = await w.post(2, terms, "found", w.stranger);
    await expect(last).to.changeEtherBalances([w.owner, w.stranger], [PENALTY, ESCROW]);
    await expect(last).to.emit(w.contract, "ViolationProven").withArgs(id, 1, 0b110, PENALTY);
    await expect(last)
      .to.emit(w.contract, "CheckClosed")
      .withArgs(id, w.stranger, CheckState.Proven, ESCROW);
    expect(await credits()).to.eql([FEE, FEE, FEE]);
    expect(await w.books()).to.include({ reserve: eth(1) - PENALTY - ESCROW, exposure: 0n });
    await w.expectSolvent();
  });

  it("passes a tip to those who answer, at the requester's cost and never the provider's", async () => {
    const tip = eth("0.01");
    await w.as(w.stranger).verifyAccess(terms, "0x", { value: ESCROW + 3n * tip });
    await w.post(0, terms, "found", w.stranger);
    await expect(w.post(1, terms, "found", w.stranger)).to.changeEtherBalance(
      w.stranger,
      ESCROW + tip,
    );
    expect(await credits()).to.eql([FEE + tip, FEE + tip, 0n]);
    expect((await w.books()).reserve).to.equal(eth(1) - PENALTY - 2n * FEE);
    await w.expectSolvent();
  });

  it("settles at the threshold, without waiting for the others", async () => {
    await w.open(terms);
    await w.post(0, terms, "found");
    await expect(w.post(1, terms, "found")).to.changeEtherBalance(w.owner, PENALTY + ESCROW);
    expect(await credits()).to.eql([FEE, FEE, 0n]);
    await w.reverts(w.post(2, terms, "found"), "CheckNotOpen");
  });

  it('lets oracles say "not found", pays them from the escrow, and allows another check', async () => {
    await w.open(terms);
    await w.post(0, terms, "gone");
    await w.post(1, terms, "inconclusive");
    await expect(w.post(2, terms, "found"))
      .to.emit(w.contract, "CheckClosed")
      .withArgs(id, w.owner, CheckState.NotProven, 0);
    expect(await check()).to.include({ answered: 0b111n, gone: 0b001n, found: 0b100n });
    expect(await credits()).to.eql([FEE, FEE, FEE]);
    expect((await w.books()).reserve).to.equal(eth(1));
    await expect(w.as(w.oracles[0]).withdrawCredit(w.rival)).to.changeEtherBalance(w.rival, FEE);

    await w.open(terms);
    expect(await check()).to.include({ answered: 0n, gone: 0n, found: 0n });
    await w.post(0, terms, "found");
    await w.post(1, terms, "found");
    expect(await w.stateOf(terms)).to.equal(State.Paid);
    await w.expectSolvent();
  });

  it("publishes each report with its content hash, in a form that itemFound takes", async () => {
    await w.open(terms);
    const signed = await w.report(w.oracles[0], terms, { contentHash: hashText("salted") });
    await expect(w.as(w.oracles[0]).postReport(terms, w.owner, signed))
      .to.emit(w.contract, "ReportPosted")
      .withArgs(id, w.owner, w.oracles[0], Object.values(signed));
    const proof = w.contract.itemFound(terms, [signed, await w.report(w.oracles[1], terms)]);
    await expect(proof).to.emit(w.contract, "ViolationProven");
  });

  it("returns the escrow when nobody has answered by the deadline", async () => {
    await w.open(terms);
    const deadline = Number((await check()).deadline);
    await nextAt(deadline - 1);
    await w.reverts(close(), "CheckStillOpen", deadline);
    await nextAt(deadline);
    await w.reverts(w.post(0, terms, "found"), "CheckExpired", deadline);
    await expect(close()).to.changeEtherBalance(w.owner, ESCROW);
    await w.reverts(close(), "CheckNotOpen");
    await w.expectSolvent();
  });

  it("closes early once a proof is out of reach, and pays only those who answered", async () => {
    await w.open(terms);
    await w.post(0, terms, "gone");
    await w.reverts(close(), "CheckStillOpen");
    await w.post(2, terms, "inconclusive");
    await expect(close()).to.changeEtherBalance(w.owner, FEE);
    expect(await credits()).to.eql([FEE, 0n, FEE]);
  });

  it("keeps a check open while one more report could prove it", async () => {
    await w.open(terms);
    await w.post(0, terms, "gone");
    await w.post(1, terms, "found");
    await w.reverts(close(), "CheckStillOpen");
  });

  it("ends a check with the claim window", async () => {
    await nextAt(closesAt(terms) - 60);
    await w.open(terms);
    expect((await check()).deadline).to.equal(closesAt(terms));
  });

  it("frees the escrow when the item is removed, and still pays for answers", async () => {
    await w.open(terms);
    await w.post(0, terms, "found");
    await w.as(w.owner).removeItem(terms);
    await w.reverts(w.post(1, terms, "found"), "WrongState", id, State.Removed);
    await expect(close()).to.changeEtherBalance(w.owner, 2n * FEE);
    await w.expectSolvent();
  });

  it("lets no open check block another's check or proof", async () => {
    await w.open(terms, w.provider);
    await w.post(0, terms, "inconclusive", w.provider);
    await w.open(terms);
    await w.post(0, terms, "found");
    await expect(w.post(1, terms, "found")).to.changeEtherBalance(w.owner, PENALTY + ESCROW);
    await expect(close(w.provider)).to.changeEtherBalance(w.provider, 2n * FEE);
    await w.expectSolvent();
  });

  it("ends when another proof is paid first, and still pays for the answers that it got", async () => {
    terms = await w.dueItem({ maxPayouts: 2, repeatInterval: 1 });
    id = w.idOf(terms);
    await w.open(terms);
    await w.post(2, terms, "gone");
    await w.prove(terms);
    await w.reverts(w.post(1, terms, "found"), "CheckNotOpen");
    await expect(close())
      .to.emit(w.contract, "CheckClosed")
      .withArgs(id, w.owner, CheckState.Superseded, 2n * FEE);
    expect(await credits()).to.eql([FEE, FEE, FEE]);
    await w.open(terms);
    await expect(w.post(0, terms, "found")).to.emit(w.contract, "ReportPosted");
  });

  it("does not call an old check superseded by a proof that came after it", async () => {
    await w.open(terms);
    await w.post(2, terms, "gone");
    await mineAt((await now()) + DAY);
    await w.prove(terms);
    await expect(close())
      .to.emit(w.contract, "CheckClosed")
      .withArgs(id, w.owner, CheckState.NotProven, 2n * FEE);
    expect(await w.contract.creditOf(w.oracles[2])).to.equal(FEE);
  });

  it("takes one report from each member, from itself, made after the check opened", async () => {
    const [oracle] = w.oracles;
    await w.reverts(w.post(0, terms, "found"), "CheckNotOpen");
    const old = await w.report(oracle, terms);
    await w.open(terms);
    const postAs = (signer, signed) => w.as(signer).postReport(terms, w.owner, signed);
    await w.reverts(postAs(oracle, old), "ReportOutOfTime");
    await w.reverts(
      postAs(w.provider, await w.report(oracle, terms, { verdict: "gone" })),
      "NotSigner",
      oracle,
    );
    await w.reverts(postAs(w.stranger, await w.report(w.stranger, terms)), "NotMember", w.stranger);
    await w.post(0, terms, "found");
    await w.reverts(w.post(0, terms, "found"), "DuplicateReport", oracle);
  });
});
