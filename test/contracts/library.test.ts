import { expect } from "chai";
import { getAddress, hexlify, toBeHex } from "ethers";
import { loadWorld } from "../support/contract";
import fc from "fast-check";
import { REVERTS, explainRevert } from "../../src/chain/reverts";
import { provider } from "../support/hardhat";

const bytes = (length) => fc.uint8Array({ minLength: length, maxLength: length }).map(hexlify);
const uint = (bits) => fc.bigInt(0n, 2n ** BigInt(bits) - 1n);
const address = bytes(20).map(getAddress);

describe("contract: agreement with the library", () => {
  let w;
  beforeEach(async () => (w = await loadWorld()));

  it("gives any terms the same id", async () => {
    const terms = fc.record({
      owner: address,
      provider: address,
      subject: bytes(32),
      expiry: uint(40),
      condition: address,
      conditionData: bytes(32),
      grace: uint(32),
      claimWindow: uint(32),
      penalty: uint(96),
      maxPayouts: uint(16),
      repeatInterval: uint(32),
      committee: bytes(32),
    });
    const property = fc.asyncProperty(
      terms,
      async (value) => (await w.contract.itemId(value)) === w.idOf(value),
    );
    await fc.assert(property, { seed: 1, numRuns: 50 });
  });

  it("names its domain and its revision", async () => {
    const { name, version, verifyingContract } = await w.contract.eip712Domain();
    expect([name, version, verifyingContract]).to.eql(["forgetbond", "1", w.contract.target]);
    expect(await w.contract.revision()).to.equal(1n);
  });

  it("has a sentence in the library for every error that a call can raise", () => {
    // These two belong to the constructor, and the last to a form of signature that is not taken.
    const unreachable = ["InvalidShortString", "StringTooLong", "ECDSAInvalidSignatureLength"];
    const samples = { address: w.owner.address, bytes32: toBeHex(1, 32), string: "penalty" };
    const errors = w.contract.interface.fragments.filter(
      ({ type, name }) => type === "error" && !unreachable.includes(name),
    );
    expect(errors.map(({ name }) => name)).to.have.members(Object.keys(REVERTS));
    for (const error of errors) {
      const args = error.inputs.map(({ type }) => samples[type] ?? 3);
      const { message } = explainRevert(w.contract.interface.encodeErrorResult(error, args));
      expect(message, error.name)
        .to.match(/\.$/)
        .and.not.match(/without giving|undefined|NaN/);
    }
  });

  it("stores one new slot for an item", async () => {
    await w.activate();
    const terms = await w.newTerms();
    const created = [];
    for (const send of [
      () => w.as(w.owner).addItem(terms),
      () => w.as(w.provider).confirmItem(terms),
    ]) {
      const { hash, blockNumber } = await send();
      const { structLogs } = await provider.send("debug_traceTransaction", [
        hash,
        { disableMemory: true },
      ]);
      for (const { stack } of structLogs.filter(({ op }) => op === "SSTORE")) {
        const slot = toBeHex(BigInt(`0x${stack.at(-1).replace(/^0x/, "")}`), 32);
        const before = await provider.getStorage(w.contract, slot, blockNumber - 1);
        if (BigInt(before) === 0n) created.push(slot);
      }
    }
    expect(new Set(created).size).to.equal(1);
  });
});
