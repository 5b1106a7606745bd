import { expect } from "chai";
import { ZeroHash, toBeHex } from "ethers";
import { requireDeployment } from "../../../../src/core/session/session";
import {
  errorInterface,
  explainRevert,
  isRevert,
  signatureLapsed,
} from "../../../../src/infrastructure/chain/reverts";
import { connectNode } from "../../../../src/infrastructure/chain/rpc/node";
import { NodeRefusal } from "../../../../src/infrastructure/chain/rpc/replies";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { serve } from "../../../support/servers";

const ADDRESS = "0x5FbDB2315678afecb367f032d93F642f64180aa3";
const OTHER = "0xe7f1725E7734CE288F8367e1Bb143E90bb3F0512";
const TERMINAL_WORDS = /--[a-z]|FORGETBOND_|`forgetbond /;

const revert = (name, ...args) => explainRevert(errorInterface.encodeErrorResult(name, args));

describe("the errors of the chain", () => {
  const defer = cleanups();

  it("gives a revert a reason, and its arguments as details", () => {
    const error = revert("ReserveTooLow", 1n, 2n);
    expect(error).to.include({
      code: "REFUSED",
      reason: "reserve-below-required",
      retryable: false,
    });
    expect(error.details).to.eql({ reserve: 1n, required: 2n });
    expect(revert("WrongState", ZeroHash, 3).details).to.eql({ item: ZeroHash, state: "active" });
    expect(revert("UnknownBatch", ZeroHash).retryable).to.equal(true);
    expect(explainRevert("0x12").reason).to.equal("unexplained-revert");
  });

  it("names no flag or command in any revert", () => {
    const samples = { address: ADDRESS, bytes32: toBeHex(1, 32), string: "penalty" };
    for (const { name, inputs } of errorInterface.fragments) {
      const error = revert(name, ...inputs.map(({ type }) => samples[type] ?? 3));
      expect(error.message, name).not.to.match(TERMINAL_WORDS);
    }
  });

  it("leaves the advice on a revert to the terminal", async () => {
    const rejected = Promise.reject(revert("TransferFailed", ADDRESS));
    await fails(rejected, "REFUSED", /rejects ether; name another recipient with --to\.$/);
  });

  it("tells a revert from the same refusal by the library", () => {
    const reverted = revert("SignatureExpired", 100);
    expect(reverted.reason).to.equal(signatureLapsed(100).reason);
    expect(isRevert(reverted, "SignatureExpired")).to.equal(true);
    expect(isRevert(signatureLapsed(100), "SignatureExpired")).to.equal(false);
  });

  it("keeps the URL and the flag out of the error about a node that fails", async () => {
    const server = await serve(defer, (request) => request.socket.destroy());
    const connecting = connectNode(`${server.url}/secret-api-key`);
    const error = await fails(connecting, "NODE_UNREACHABLE", /--rpc-url/);
    expect(error).to.include({ reason: "node-unreachable", retryable: true });
    expect(error.cause).to.eql({ name: "Error", code: "ECONNRESET" });
    expect(error.message).not.to.match(TERMINAL_WORDS);
    expect(JSON.stringify([error.message, error])).not.to.include("secret-api-key");
  });

  it("says whether a node may accept a refused request later", () => {
    const limited = new NodeRefusal("node.test", "eth_call", "slow down", "rate-limit");
    expect(limited).to.include({ reason: "node-refused", retryable: true });
    expect(limited.details).to.eql({ method: "eth_call", kind: "rate-limit" });
    expect(new NodeRefusal("node.test", "eth_getLogs", "", "pruned").retryable).to.equal(false);
  });

  it("words an item of another chain or contract for a remote caller", async () => {
    const session = { deployment: { chainId: 1, contract: ADDRESS } };
    const otherChain = await fails(
      () => requireDeployment(session, { chainId: 5, contract: ADDRESS }),
      "WRONG_CHAIN",
      /^The node is on chain 1, but the item is on chain 5; point --rpc-url/,
    );
    expect(otherChain.message).to.equal("The item is on chain 5, not on chain 1.");
    expect(otherChain.details).to.eql({ chainId: 1, itemChainId: 5 });

    const otherContract = await fails(
      () => requireDeployment(session, { chainId: 1, contract: OTHER }),
      "WRONG_CHAIN",
      /pass --contract/,
    );
    expect(otherContract.reason).to.equal("item-in-other-contract");
    expect(otherContract.message).not.to.match(TERMINAL_WORDS);
  });
});
