import { expect } from "chai";
import { ZeroAddress, ZeroHash, dataLength, getCreateAddress, id as hashText } from "ethers";
import { FEE, eth, loadWorld } from "../support/contract";
import { sign } from "../support/contract-signatures";
import { artifactOf, contractAt, provider as chain, rpc } from "../support/hardhat";

const ROOM = 2048;
/** Code that returns its calldata. */
const ECHO = "0x365f5f37365ff3";

describe("contract: the extension", () => {
  let w, extension;
  beforeEach(async () => {
    w = await loadWorld();
    // It is the one of the constructor's five contracts that is no condition.
    const conditions = await w.contract.getConditions();
    const address = [1, 2, 3, 4, 5]
      .map((nonce) => getCreateAddress({ from: w.contract.target, nonce }))
      .find((created) => !conditions.includes(created));
    extension = await contractAt("Extension", address);
  });

  it("is reached through the contract for each of its functions", async () => {
    const ZEROS = {
      address: ZeroAddress,
      bytes32: ZeroHash,
      bytes: "0x",
      string: "",
      "address[]": [],
    };
    const functions = extension.interface.fragments.filter(({ type }) => type === "function");
    expect(functions).to.have.length.above(20);
    const calls = functions
      .filter(({ name }) => name !== "eip712Domain")
      .map((fragment) => {
        const { stateMutability, outputs } = w.contract.interface.getFunction(fragment.selector);
        expect([stateMutability, outputs.map((it) => it.format())], fragment.name).to.eql([
          fragment.stateMutability,
          fragment.outputs.map((it) => it.format()),
        ]);
        const args = fragment.inputs.map(({ type }) => ZEROS[type] ?? 0);
        return [fragment.name, extension.interface.encodeFunctionData(fragment, args)];
      });
    await rpc("hardhat_setCode", extension.target, ECHO);
    for (const [name, data] of calls) {
      expect(await chain.call({ to: w.contract, data }), name).to.equal(data);
    }
  });

  it("changes nothing in the contract when it is called by itself", async () => {
    await w.prove(await w.dueItem());
    const before = [await w.books(), await chain.getBalance(w.contract)];
    const direct = extension.connect(w.provider);
    await w.reverts(direct.withdraw(1, w.provider), "AmountExceedsReserve", 1, 0);
    await w.reverts(extension.connect(w.oracles[0]).withdrawCredit(w.rival), "NothingToClaim");
    await direct.setRatio(100, { value: eth(2) });
    await direct.withdraw(eth(2), w.provider);
    await direct.listOracle(hashText("key"), "https://oracle.example");
    const committee = await direct.createCommittee.staticCall(w.members, 1, FEE);
    await direct.createCommittee(w.members, 1, FEE);
    const consent = await sign(w.rival, extension, "SigningKey", { member: w.provider.address });
    await direct.setSigningKey(w.rival, consent);

    expect([await w.books(), await chain.getBalance(w.contract)]).to.eql(before);
    expect((await w.contract.getOracle(w.provider)).endpoint).to.equal("");
    expect(await w.contract.memberOf(w.rival)).to.equal(ZeroAddress);
    await w.reverts(w.contract.getCommittee(committee), "UnknownCommittee", committee);
    await w.reverts(w.as(w.provider).setSigningKey(w.rival, consent), "InvalidSignature", w.rival);
  });

  it("gets no call that the contract does not declare, and no ether with one that takes none", async () => {
    const send = (data, value) => w.owner.sendTransaction({ to: w.contract, data, value });
    await expect(send("0x12345678", 0n)).to.be.revertedWithoutReason();
    const listing = w.contract.interface.encodeFunctionData("listOracle", [hashText("key"), ""]);
    await expect(send(listing, 1n)).to.be.revertedWithoutReason();
  });
});

describe("contract: room to grow @optimised", () => {
  it("is left in the code of every contract", () => {
    for (const name of [
      "Extension",
      "OnDemand",
      "AttestedEvent",
      "WeeklyHours",
      "Inactivity",
      "Revocation",
    ]) {
      expect(dataLength(artifactOf(name).deployedBytecode), name).to.be.at.most(24_576 - ROOM);
    }
  });

  it("is left in the creation code", () => {
    expect(dataLength(artifactOf("Revocation").bytecode)).to.be.at.most(49_152 - ROOM);
  });
});
