import { expect } from "chai";
import { ZeroAddress } from "ethers";
import {
  DAY,
  FEE,
  FILING_PERIOD,
  Mode,
  PENALTY,
  State,
  dueAt,
  eth,
  loadWorld,
  mineAt,
  nextAt,
} from "../support/contract";
import { keeperReports, mandateOf, otherDomains } from "../support/contract-signatures";

describe("contract: keepers", () => {
  let w, terms, keeper;
  const TENTH = PENALTY / 10n;
  const submit = (reports, mandate) => w.as(w.stranger).itemFoundByKeeper(terms, reports, mandate);
  async function claim(overrides, observedAt) {
    const mandate = await mandateOf(w, overrides);
    return submit(await keeperReports(w, terms, mandate, observedAt), mandate);
  }
  beforeEach(async () => {
    w = await loadWorld();
    keeper = w.rival;
    terms = await w.dueItem();
  });

  it("pays the keeper its share, whoever submits, and the oracles their fees", async () => {
    const proof = await claim();
    await expect(proof).to.changeEtherBalances(
      [w.owner, keeper, w.stranger],
      [PENALTY - TENTH, TENTH, 0n],
    );
    await expect(proof)
      .to.emit(w.contract, "ViolationProven")
      .withArgs(w.idOf(terms), 1, 0b011, PENALTY);
    await expect(proof)
      .to.emit(w.contract, "KeeperPaid")
      .withArgs(w.idOf(terms), keeper, 1000, TENTH);
    expect(await w.books()).to.include({ reserve: eth(1) - PENALTY - 2n * FEE, debt: 0n });
    await w.reverts(claim(), "WrongState", w.idOf(terms), State.Paid);
    await w.expectSolvent();
  });

  it("takes one mandate for any item of its owner, also from a batch", async () => {
    const mandate = await mandateOf(w, { share: 5000 });
    await submit(await keeperReports(w, terms, mandate), mandate);
    const batched = await w.newTerms();
    const [receipt] = (await w.commit([batched])).receipts;
    await mineAt(dueAt(batched));
    const reports = await keeperReports(w, batched, mandate);
    await expect(
      w.contract.itemFoundInBatchByKeeper(batched, receipt, reports, mandate),
    ).to.changeEtherBalances([w.owner, keeper], [PENALTY / 2n, PENALTY / 2n]);
  });

  it("lets the owner claim alone, and then names no keeper", async () => {
    await expect(w.prove(terms)).not.to.emit(w.contract, "KeeperPaid");
  });

  it("shares what is paid and the debt alike, rounds for the owner, and queues the owner first", async () => {
    await w.as(w.owner).removeItem(terms);
    const committee = await w.createCommittee(2, 0n);
    terms = await w.dueItem({ committee, penalty: 1010n, maxPayouts: 2, repeatInterval: 1 });
    await w.drain();
    await w.prove(terms);
    await mineAt(dueAt(terms) + DAY);
    const proof = await claim({ share: 3333 });
    await expect(proof).to.changeEtherBalances([w.owner, keeper], [68n, 33n]);
    const { logs } = await proof.wait();
    expect(logs.map(({ eventName }) => eventName)).to.eql([
      "DebtRecorded",
      "ViolationProven",
      "KeeperPaid",
      "DebtRecorded",
    ]);
    expect((await w.contract.getDebts(w.provider, 0, 9)).toArray(true)).to.eql([
      [w.owner.address, 674n - 68n],
      [keeper.address, 336n - 33n],
    ]);
    await w.expectSolvent();
  });

  it("refuses more than half, and no keeper, but takes a share of nothing", async () => {
    await w.reverts(claim({ share: 5001 }), "ShareTooLarge", 5001, 5000);
    await w.reverts(claim({ keeper: ZeroAddress }), "InvalidRecipient", ZeroAddress);
    await expect(claim({ share: 0 })).to.changeEtherBalances([w.owner, keeper], [PENALTY, 0n]);
  });

  it("pays only the keeper and the share that the reports name", async () => {
    const mandate = await mandateOf(w);
    const reports = await keeperReports(w, terms, mandate);
    await w.reverts(w.contract.itemFound(terms, reports), "NotMember");
    await w.reverts(submit(await w.reports(terms), mandate), "NotMember");
    for (const other of [{ keeper: w.stranger.address }, { share: 0 }]) {
      await w.reverts(submit(reports, await mandateOf(w, other)), "NotMember");
    }
    await w.open(terms);
    const [fresh] = await keeperReports(w, terms, mandate);
    await w.reverts(w.as(w.oracles[0]).postReport(terms, w.owner, fresh), "NotSigner");
  });

  it("needs the owner's signature over every field, for this chain and contract", async () => {
    const mandate = await mandateOf(w);
    for (const forged of [
      await mandateOf(w, { signer: keeper }),
      await mandateOf(w, { owner: keeper.address }),
      { ...mandate, keeper: w.stranger.address },
      { ...mandate, share: 1001 },
      { ...mandate, deadline: mandate.deadline - 1 },
      ...(await Promise.all(otherDomains(w).map((elsewhere) => mandateOf(w, { elsewhere })))),
    ]) {
      await w.reverts(
        submit(await keeperReports(w, terms, forged), forged),
        "InvalidSignature",
        w.owner,
      );
    }
  });

  it("is good for reports from before its deadline, for as long as those can be filed", async () => {
    const due = dueAt(terms);
    const deadline = due + 100;
    await nextAt(due + 10);
    await w.reverts(claim({ deadline }, due + 11), "ReportOutOfTime", due + 11, due, due + 10);
    await w.reverts(claim({ deadline: due }), "SignatureExpired", due);
    await nextAt(deadline + 10);
    await w.reverts(claim({ deadline }, deadline), "ReportOutOfTime", deadline, due, deadline - 1);
    await nextAt(deadline - 1 + FILING_PERIOD);
    await expect(claim({ deadline }, deadline - 1)).to.changeEtherBalance(keeper, TENTH);
  });

  it("asks an owner that is a contract, under ERC-1271", async () => {
    const wallet = await w.newWallet();
    await wallet.setSigner(w.stranger);
    terms = await w.dueItem({ wallet });
    await w.reverts(claim({ owner: wallet.target }), "InvalidSignature", wallet);
    await expect(claim({ owner: wallet.target, signer: w.stranger })).to.changeEtherBalances(
      [wallet, keeper],
      [PENALTY - TENTH, TENTH],
    );
  });

  it("credits a keeper that burns its gas, and pays the owner all the same", async () => {
    const wallet = await w.newWallet(Mode.BurnGas);
    await expect(claim({ keeper: wallet.target })).to.changeEtherBalance(w.owner, PENALTY - TENTH);
    expect(await w.contract.creditOf(wallet)).to.equal(TENTH);
    await w.expectSolvent({ wallets: [wallet] });
  });

  it("pays a keeper that re-enters once", async () => {
    const wallet = await w.newWallet();
    terms = await w.dueItem({ maxPayouts: 2, repeatInterval: 1 });
    const mandate = await mandateOf(w, { keeper: wallet.target });
    const reports = await keeperReports(w, terms, mandate);
    await wallet.reenterWith(
      w.contract.interface.encodeFunctionData("itemFoundByKeeper", [terms, reports, mandate]),
    );
    await expect(submit(reports, mandate)).to.changeEtherBalance(wallet, TENTH);
    expect([await wallet.reentries(), await wallet.reentriesSucceeded()]).to.eql([2n, 0n]);
    await w.expectSolvent({ wallets: [wallet] });
  });
});
