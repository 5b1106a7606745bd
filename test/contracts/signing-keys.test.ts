import { expect } from "chai";
import { ZeroAddress, ZeroHash, id as hashText } from "ethers";
import { FEE, PENALTY, loadWorld } from "../support/contract";
import { otherDomains, sign } from "../support/contract-signatures";

describe("contract: signing keys", () => {
  let w, member, key;
  const consent = (by, to = member, elsewhere) =>
    sign(by, w.contract, "SigningKey", { member: to.address }, elsewhere);
  const name = async (named, by = member) =>
    w.as(by).setSigningKey(named, await consent(named, by));
  const prove = async (terms, ...signers) =>
    w.contract.itemFound(terms, await Promise.all(signers.map((it) => w.report(it, terms))));
  beforeEach(async () => {
    w = await loadWorld();
    member = w.oracles[0];
    key = w.rival;
  });

  it("names a key, again, another, and none", async () => {
    const { contract, stranger } = w;
    const state = () =>
      Promise.all([
        contract.signingKeyOf(member),
        contract.memberOf(key),
        contract.memberOf(stranger),
      ]);
    await expect(name(key)).to.emit(contract, "SigningKeySet").withArgs(member, key);
    await name(key);
    expect(await state()).to.eql([key.address, member.address, ZeroAddress]);
    await name(stranger);
    expect(await state()).to.eql([stranger.address, ZeroAddress, member.address]);
    await expect(w.as(member).setSigningKey(ZeroAddress, "0x"))
      .to.emit(contract, "SigningKeySet")
      .withArgs(member, ZeroAddress);
    expect(await state()).to.eql([ZeroAddress, ZeroAddress, ZeroAddress]);
    expect(await contract.memberOf(ZeroAddress)).to.equal(ZeroAddress);
  });

  it("needs the key's consent to that member, on this chain and contract, and a key that is free", async () => {
    for (const signature of [
      await consent(member),
      await consent(key, w.oracles[1]),
      ...(await Promise.all(otherDomains(w).map((elsewhere) => consent(key, member, elsewhere)))),
    ]) {
      await w.reverts(w.as(member).setSigningKey(key, signature), "InvalidSignature", key);
    }
    await name(key);
    await w.reverts(name(key, w.oracles[1]), "SigningKeyTaken", member);
  });

  it("gives a key its member's seat, and the member the fee", async () => {
    await name(key);
    await name(w.stranger, w.oracles[2]);
    const terms = await w.dueItem();
    await w.reverts(prove(terms, member, key), "DuplicateReport", key);
    await expect(prove(terms, key, w.stranger))
      .to.emit(w.contract, "ViolationProven")
      .withArgs(w.idOf(terms), 1, 0b101, PENALTY);
    expect([await w.contract.creditOf(member), await w.contract.creditOf(key)]).to.eql([FEE, 0n]);
  });

  it("ends the reports of a replaced key at once, and never the member's own", async () => {
    await name(key);
    const terms = await w.dueItem();
    const reports = [await w.report(key, terms), await w.report(w.oracles[1], terms)];
    await name(w.stranger);
    await w.reverts(w.contract.itemFound(terms, reports), "NotMember", key);
    await expect(w.prove(terms)).to.changeEtherBalance(w.owner, PENALTY);
  });

  it("gives no seat to an outsider's key, and leaves a member its own whoever names it", async () => {
    await name(key, w.stranger);
    await name(w.oracles[2]);
    const terms = await w.dueItem();
    await w.reverts(prove(terms, key, member), "NotMember", key);
    await expect(prove(terms, member, w.oracles[2]))
      .to.emit(w.contract, "ViolationProven")
      .withArgs(w.idOf(terms), 1, 0b101, PENALTY);
  });

  it("lets a key post in a check, once for its member", async () => {
    await name(key);
    const terms = await w.dueItem();
    await w.open(terms);
    const report = await w.report(key, terms);
    await w.reverts(w.as(member).postReport(terms, w.owner, report), "NotSigner", key);
    await expect(w.as(key).postReport(terms, w.owner, report))
      .to.emit(w.contract, "ReportPosted")
      .withArgs(w.idOf(terms), w.owner, member, Object.values(report));
    await w.reverts(w.post(0, terms, "found"), "DuplicateReport", member);
  });

  it("shows the key's listing in place of the member's", async () => {
    const listing = async () => [...(await w.contract.getOracle(member))];
    await w.as(member).listOracle(hashText("lost"), "https://lost.example");
    await name(key);
    expect(await listing()).to.eql([ZeroHash, ""]);
    await w.as(key).listOracle(hashText("new"), "https://new.example");
    expect(await listing()).to.eql([hashText("new"), "https://new.example"]);
    await w.as(member).setSigningKey(ZeroAddress, "0x");
    expect(await listing()).to.eql([hashText("lost"), "https://lost.example"]);
  });
});
