import { expect } from "chai";
import { ZeroAddress, ZeroHash, getAddress, id as hashText, toBeHex } from "ethers";
import { committeeId } from "../../src/protocol/committee";
import { FEE, loadWorld } from "../support/contract";

const addresses = (count) =>
  Array.from({ length: count }, (_, i) => getAddress(toBeHex(i + 1, 20)));

describe("contract: oracles and committees", () => {
  let w;
  beforeEach(async () => (w = await loadWorld()));

  it("lists an oracle, and lets it replace its listing", async () => {
    expect([...(await w.contract.getOracle(w.stranger))]).to.eql([ZeroHash, ""]);
    for (const listing of [
      [hashText("a"), "x".repeat(256)],
      [hashText("b"), ""],
    ]) {
      await expect(w.as(w.stranger).listOracle(...listing))
        .to.emit(w.contract, "OracleListed")
        .withArgs(w.stranger, ...listing);
      expect([...(await w.contract.getOracle(w.stranger))]).to.eql(listing);
    }
  });

  it("refuses a listing without a key, or with too long an endpoint", async () => {
    await w.reverts(w.contract.listOracle(ZeroHash, ""), "EncryptionKeyMissing");
    await w.reverts(
      w.contract.listOracle(hashText("a"), "x".repeat(257)),
      "EndpointTooLong",
      257,
      256,
    );
  });

  it("lets anyone create a committee of up to 32, under the id that the library computes", async () => {
    const members = addresses(32);
    const id = committeeId({ members, threshold: 32, fee: 7n });
    await expect(w.as(w.stranger).createCommittee(members, 32, 7n))
      .to.emit(w.contract, "CommitteeCreated")
      .withArgs(id, members, 32, 7n);
    expect((await w.contract.getCommittee(id)).toArray(true)).to.eql([members, 32n, 7n]);
  });

  it("refuses a bad size or threshold", async () => {
    await w.reverts(w.contract.createCommittee([], 0, FEE), "CommitteeSizeOutOfRange", 0, 32);
    await w.reverts(
      w.contract.createCommittee(addresses(33), 1, FEE),
      "CommitteeSizeOutOfRange",
      33,
      32,
    );
    await w.reverts(w.contract.createCommittee(w.members, 0, FEE), "ThresholdOutOfRange", 0, 3);
    await w.reverts(w.contract.createCommittee(w.members, 4, FEE), "ThresholdOutOfRange", 4, 3);
  });

  it("refuses members who are repeated, out of order or zero", async () => {
    const [a, b] = w.members;
    for (const [members, culprit] of [
      [[a, a], a],
      [[b, a], a],
      [[ZeroAddress, a], ZeroAddress],
    ]) {
      await w.reverts(w.contract.createCommittee(members, 1, FEE), "MembersNotAscending", culprit);
    }
  });

  it("never overwrites a committee, and knows of no others", async () => {
    await w.reverts(w.contract.createCommittee(w.members, 2, FEE), "CommitteeExists", w.committee);
    await w.reverts(w.contract.getCommittee(ZeroHash), "UnknownCommittee", ZeroHash);
  });
});
