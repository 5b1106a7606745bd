import { expect } from "chai";
import { ZeroHash } from "ethers";
import { committeeId, sortMembers } from "../../src/protocol/committee";
import {
  CheckState,
  FEE,
  FILING_PERIOD,
  HOUR,
  Mode,
  PAYOUT,
  PENALTY,
  dueAt,
  eth,
  loadWorld,
  mineAt,
  nextAt,
  now,
} from "../support/contract";
import { inOneBlock } from "../support/hardhat";
import { addressOf } from "../support/records";

describe("contract: to the second and to the wei", () => {
  let w;
  beforeEach(async () => (w = await loadWorld()));
  const checkOf = (terms) => w.contract.getCheck(w.idOf(terms), w.owner);

  it("pays in the first second that an item is due, however long its repeat interval", async () => {
    const terms = await w.activate({ maxPayouts: 2, repeatInterval: 2 ** 32 - 1 });
    const reports = await w.reports(terms, { observedAt: dueAt(terms) });
    await nextAt(dueAt(terms));
    await expect(w.contract.itemFound(terms, reports)).to.changeEtherBalance(w.owner, PENALTY);
  });

  it('takes a report without a content hash unless it says "found", and any hash but zero', async () => {
    const terms = await w.dueItem();
    await w.open(terms);
    const post = async (seat, fields) =>
      w
        .as(w.oracles[seat])
        .postReport(terms, w.owner, await w.report(w.oracles[seat], terms, fields));
    await post(0, { verdict: "inconclusive", contentHash: ZeroHash });
    await post(1, { contentHash: `${ZeroHash.slice(0, -1)}1` });
    expect((await checkOf(terms)).answered).to.equal(0b11);
  });

  it("closes a check at its deadline, and not as superseded by a proof in that second", async () => {
    const terms = await w.activate();
    const other = await w.dueItem();
    await inOneBlock(
      () => w.open(terms),
      () => w.open(other),
    );
    const deadline = (await now()) + HOUR;
    const reports = await w.reports(other);
    await nextAt(deadline);
    await inOneBlock(
      () => w.contract.closeCheck(terms, w.owner),
      () => w.contract.itemFound(other, reports),
    );
    await w.contract.closeCheck(other, w.owner);
    expect((await w.contract.getItem(w.idOf(other))).paidAt).to.equal(deadline);
    for (const it of [terms, other])
      expect((await checkOf(it)).state).to.equal(CheckState.NotProven);
  });

  it("calls a check superseded by a proof in the second that it opened", async () => {
    const terms = await w.dueItem();
    const reports = await w.reports(terms);
    await inOneBlock(
      () => w.open(terms),
      () => w.contract.itemFound(terms, reports),
    );
    await w.contract.closeCheck(terms, w.owner);
    expect((await checkOf(terms)).state).to.equal(CheckState.Superseded);
  });

  it("names a stranger's report as such in a committee of 32", async () => {
    const members = sortMembers(
      Array.from({ length: 32 }, (_, seat) => addressOf(`member ${seat}`)),
    );
    await w.contract.createCommittee(members, 1, FEE);
    const terms = await w.dueItem({ committee: committeeId({ members, threshold: 1, fee: FEE }) });
    await w.reverts(w.prove(terms), "NotMember", w.oracles[0]);
  });

  it("takes the same ratio again, and one wei with a confirmation", async () => {
    await w.as(w.provider).confirmItem(await w.newTerms(), { value: 1n });
    await w.as(w.provider).setRatio(1000);
    expect((await w.books()).reserve).to.equal(eth(1) + 1n);
  });

  it("rounds the required reserve up, by as little as a ten-thousandth of a wei", async () => {
    await w.as(w.provider).setRatio(9999);
    const committee = await w.createCommittee(2, 0n);
    await w.activate({ committee, penalty: 1n, maxPayouts: 9999, repeatInterval: 1 });
    expect((await w.books()).required).to.equal(9999n);
  });

  it("defers, owes and repays single wei", async () => {
    const wallet = await w.newWallet(Mode.Reject);
    const committee = await w.createCommittee(2, 0n);
    const terms = await w.activate({
      wallet,
      committee,
      penalty: 1n,
      maxPayouts: 3,
      repeatInterval: 1,
    });
    await w.as(w.provider).withdraw(eth(1) - 2n, w.provider);
    await mineAt(dueAt(terms));
    for (let payout = 0; payout < 3; payout++) {
      await w.prove(terms);
      await mineAt((await now()) + 1);
    }
    expect([await w.contract.creditOf(wallet), await w.contract.debtOf(w.provider, wallet)]).to.eql(
      [2n, 1n],
    );

    await wallet.setMode(Mode.Accept);
    await w.through(wallet, "withdrawCredit", [w.stranger.address]);
    await w.contract.deposit(w.provider, { value: 1n });
    await wallet.setMode(Mode.Reject);
    await expect(w.contract.claimPending(w.provider, wallet)).to.emit(w.contract, "DebtRepaid");
    await wallet.setMode(Mode.Accept);
    await expect(w.contract.claimPending(w.provider, wallet))
      .to.emit(w.contract, "CreditWithdrawn")
      .withArgs(wallet, wallet, 1n);
  });

  it("releases a batch at its end, even if it names a later time for relief", async () => {
    const { batch } = await w.commit([await w.newTerms()], { quietAt: 2 ** 40 - 1 });
    await nextAt(batch.closesAt + FILING_PERIOD);
    await expect(w.as(w.provider).releaseBatch(batch)).to.emit(w.contract, "BatchReleased");
  });

  it("shows no largest payout above the exposure", async () => {
    const large = await w.activate({ penalty: eth("0.5") });
    await w.activate();
    await w.as(w.owner).removeItem(large);
    expect((await w.books()).largestPayout).to.equal(PAYOUT);
  });
});
