import { expect } from "chai";
import { N, ZeroHash, toBeHex } from "ethers";
import {
  DAY,
  FEE,
  FILING_PERIOD,
  PAYOUT,
  PENALTY,
  State,
  closesAt,
  dueAt,
  endsAt,
  eth,
  loadWorld,
  mineAt,
  nextAt,
  now,
} from "../support/contract";

describe("contract: itemFound", () => {
  let w;
  beforeEach(async () => (w = await loadWorld()));

  it("pays the owner the penalty and each signer a fee, whoever submits", async () => {
    const terms = await w.dueItem();
    const signed = [await w.report(w.oracles[2], terms), await w.report(w.oracles[0], terms)];
    const proof = w.as(w.stranger).itemFound(terms, signed);
    await expect(proof)
      .to.emit(w.contract, "ViolationProven")
      .withArgs(w.idOf(terms), 1, 0b101, PENALTY);
    await expect(proof).to.changeEtherBalances([w.owner, w.stranger], [PENALTY, 0]);

    const item = (await w.contract.getItem(w.idOf(terms))).toArray();
    expect(item).to.eql([BigInt(State.Paid), 1n, BigInt(await now()), false]);
    expect(await Promise.all(w.oracles.map((o) => w.contract.creditOf(o)))).to.eql([FEE, 0n, FEE]);
    expect(await w.books()).to.include({ reserve: eth(1) - PENALTY - 2n * FEE, exposure: 0n });
    await w.expectSolvent();
  });

  it("needs the threshold of distinct members", async () => {
    const terms = await w.dueItem();
    const [first] = await w.reports(terms);
    const found = (...signed) => w.contract.itemFound(terms, signed);
    await w.reverts(found(), "TooFewReports", 0, 2);
    await w.reverts(found(first), "TooFewReports", 1, 2);
    await w.reverts(found(first, first), "DuplicateReport", w.oracles[0]);
    await w.reverts(
      found(first, await w.report(w.oracles[0], terms)),
      "DuplicateReport",
      w.oracles[0],
    );
    await w.reverts(found(first, await w.report(w.owner, terms)), "NotMember", w.owner);
  });

  it('needs every report to say "found" and to carry a content hash', async () => {
    const terms = await w.dueItem();
    const found = async (overrides) =>
      w.contract.itemFound(terms, await w.reports(terms, overrides));
    await w.reverts(found({ verdict: "gone" }), "VerdictNotFound", w.oracles[0]);
    await w.reverts(found({ verdict: "inconclusive" }), "VerdictNotFound", w.oracles[0]);
    await w.reverts(found({ contentHash: ZeroHash }), "ContentHashMissing");
  });

  it("refuses reports that were altered, or made for another item, contract or chain", async () => {
    const other = await w.activate();
    const terms = await w.dueItem();
    const gone = await w.reports(terms, { verdict: "gone" });
    for (const signed of [
      gone.map((report) => ({ ...report, verdict: 2 })),
      await w.reports(other),
      await w.reports(terms, { on: { ...w.deployment, chainId: 1 } }),
      await w.reports(terms, { on: { ...w.deployment, contract: w.stranger.address } }),
    ]) {
      await w.reverts(w.contract.itemFound(terms, signed), "NotMember");
    }
  });

  it("refuses a signature that is void, or whose s is in the upper half", async () => {
    const terms = await w.dueItem();
    const [first, second] = await w.reports(terms);
    await w.reverts(
      w.contract.itemFound(terms, [first, { ...second, r: ZeroHash }]),
      "ECDSAInvalidSignature",
    );
    const high = { ...second, vs: toBeHex(N / 2n + 1n, 32) };
    await w.reverts(w.contract.itemFound(terms, [first, high]), "ECDSAInvalidSignatureS");
  });

  it("waits until the item is due, and takes no report from before then", async () => {
    const terms = await w.activate();
    await mineAt(dueAt(terms) - 2);
    await w.reverts(w.prove(terms), "NotDue", dueAt(terms));
    const early = await w.reports(terms, { observedAt: dueAt(terms) - 1 });
    await nextAt(dueAt(terms) + 5);
    await w.reverts(
      w.contract.itemFound(terms, early),
      "ReportOutOfTime",
      dueAt(terms) - 1,
      dueAt(terms),
      dueAt(terms) + 5,
    );
  });

  it("takes a report for two days, and none from the future", async () => {
    const terms = await w.dueItem();
    const time = dueAt(terms) + 3 * DAY;
    const submitAt = async (at, observedAt) => {
      const signed = await w.reports(terms, { observedAt });
      await nextAt(at);
      return w.contract.itemFound(terms, signed);
    };
    await w.reverts(submitAt(time, time + 1), "ReportOutOfTime");
    await w.reverts(submitAt(time + 10, time + 9 - FILING_PERIOD), "ReportOutOfTime");
    await expect(submitAt(time + 20, time + 20 - FILING_PERIOD)).to.emit(
      w.contract,
      "ViolationProven",
    );
  });

  it("takes a proof from the last second of the claim window, and none from later", async () => {
    const terms = await w.activate();
    const late = await w.activate({ expiry: terms.expiry });
    await mineAt(closesAt(terms) - 2);
    await nextAt(closesAt(terms) - 1);
    await expect(w.prove(terms)).to.emit(w.contract, "ViolationProven");
    await mineAt(closesAt(terms));
    await w.reverts(w.prove(late), "ReportOutOfTime");
    await nextAt(endsAt(terms));
    await w.reverts(w.prove(late), "ClaimWindowClosed", closesAt(terms));
  });

  it("pays again after each interval, on fresh reports, and at most maxPayouts times", async () => {
    const terms = await w.dueItem({ maxPayouts: 2, repeatInterval: 60 });
    const used = await w.reports(terms);
    await w.contract.itemFound(terms, used);
    const again = (await now()) + 60;
    expect(await w.stateOf(terms)).to.equal(State.Active);
    expect((await w.books()).exposure).to.equal(PAYOUT);
    expect((await w.contract.checkExpiry(terms)).dueAt).to.equal(again);
    await w.reverts(w.prove(terms), "NotDue", again);

    await mineAt(again);
    await w.reverts(w.contract.itemFound(terms, used), "ReportOutOfTime");
    await expect(w.prove(terms)).to.changeEtherBalance(w.owner, PENALTY);
    await mineAt(again + DAY);
    await w.reverts(w.prove(terms), "WrongState", w.idOf(terms), State.Paid);
    expect((await w.books()).exposure).to.equal(0n);
  });
});
