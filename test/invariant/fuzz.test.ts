import { expect } from "chai";
import { MILESTONES, fuzz } from "../../scripts/fuzz/run";
import { compile, readSource } from "../../scripts/mutation/compile";
import { Revocation__factory } from "../../src/infrastructure/chain/generated";

describe("the invariants", () => {
  const campaign = { bytecode: Revocation__factory.bytecode, seed: 1, runs: 8, depth: 600 };

  it("hold through 4,800 random steps that reach every kind of outcome", async () => {
    const { failure, tallies } = await fuzz(campaign);
    expect(failure).to.equal(undefined, failure);
    expect(tallies).to.include.keys(MILESTONES);
  });

  it("are found broken in a contract that counts one signer twice", async () => {
    const path = "contracts/Proofs.sol";
    const source = readSource(path).replace("require(!seats.has(seat),", "require(true,");
    expect(source).not.to.equal(readSource(path));
    const { failure } = await fuzz({
      ...campaign,
      bytecode: compile({ [path]: source }).code,
      shrink: false,
    });
    // Whichever comes first: a payout on too few signers, or a fee that does not add up.
    expect(failure).to.match(/Broken\("([23]: |a member earns its fee)/);
  });
});
