import { expect } from "chai";
import { parseUnits, toQuantity } from "ethers";
import {
  createSender,
  isOverMaxFee,
} from "../../../../src/infrastructure/chain/transactions/sender";
import { randomKey } from "../../../../src/infrastructure/keys/keystores";
import { fails, until } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { SQLITE, openAt } from "../../../support/databases";
import { startProxy } from "../../../support/servers";
import {
  broadcasts,
  callsOf,
  handle,
  outboxOf,
  quickNode,
  refuse,
  startBareChain,
} from "./fixture";

describe("a daemon's transactions when gas gets dear", () => {
  const defer = cleanups();
  const GWEI = parseUnits("1", "gwei");
  const SPIKE = 100n * GWEI;
  let chain, db, proxy, node, signer, outbox, to, baseFee;
  before(async () => {
    chain = await startBareChain(defer);
    db = await openAt(defer, await SQLITE.freshUrl(defer));
    await chain.rpc("evm_setAutomine", false);
  });
  beforeEach(async () => {
    proxy = await startProxy(defer, chain.url);
    node = await quickNode(defer, proxy.url);
    signer = await chain.fundedKey();
    to = randomKey().address;
    outbox = outboxOf(db, node, signer);
    await mineAt(GWEI);
  });

  async function mineAt(fee) {
    baseFee = fee;
    await chain.rpc("hardhat_setNextBlockBaseFeePerGas", toQuantity(fee));
    await chain.rpc("evm_mine");
  }
  /** Mines at the same base fee until the promise is settled. */
  async function mining(promise) {
    let isSettled = false;
    promise.catch(() => {}).finally(() => (isSettled = true));
    await until(async () => isSettled || (await mineAt(baseFee)));
    return promise;
  }
  const worker = (options) =>
    createSender({ node, signer, outbox, stuckAfterMs: 60_000, ...options });
  const pay = async (value, how, options) =>
    (await worker(options)).send({ to, data: "0x", value }, { action: "Pay", ...how });
  /** Sends a payment and does not wait for it. */
  const leave = (value, how, options) =>
    fails(pay(value, how, { receiptTimeoutMs: -1, ...options }), "TIMEOUT");
  const rebroadcast = async (options) => (await worker(options)).rebroadcast();
  const received = async () => BigInt(await chain.rpc("eth_getBalance", to, "latest"));
  const fillers = () => broadcasts(proxy).filter((sent) => sent.to === signer.address);
  const nonces = () => broadcasts(proxy).map(({ nonce }) => nonce);
  /** The node claims to take what is broadcast, and keeps what it had. */
  const swallow = () => handle(proxy, { eth_sendRawTransaction: () => ({ result: "0x" }) });

  it("let a later one pass those that are priced out, whose senders then try again", async () => {
    const first = fails(pay(1n), "TRANSACTION_FAILED", /replaced/);
    await until(() => nonces().length > 0);
    await leave(2n);
    await mineAt(SPIKE);
    await leave(4n);
    await rebroadcast();
    await mineAt(SPIKE);
    expect(await received()).to.equal(4n);
    await first;
    await mining(pay(1n));
    await mineAt(GWEI);
    expect(await received()).to.equal(5n);
  });

  it("are not given up for one that is priced out too, or while they can be repriced", async () => {
    await leave(1n);
    await leave(2n);
    await mineAt(SPIKE);
    await rebroadcast({ stuckAfterMs: 0 });
    await mineAt(GWEI);
    await leave(4n);
    await mineAt(8n * GWEI);
    await leave(8n);
    await rebroadcast({ stuckAfterMs: 0 });
    await mineAt(8n * GWEI);
    expect(fillers()).to.eql([]);
    expect(await received()).to.equal(15n);
  });

  it("give way when only their tip is too low and cannot rise, once they have had their time", async () => {
    const maxFee = 21_001n * 20n * GWEI;
    await mineAt(19n * GWEI);
    await leave(1n, { maxFee });
    handle(proxy, {
      eth_maxPriorityFeePerGas: () => ({ result: toQuantity(5n * GWEI) }),
    });
    await leave(2n);
    await rebroadcast();
    expect(fillers()).to.eql([]);
    await rebroadcast({ stuckAfterMs: 0 });
    await mineAt(baseFee);
    expect(await received()).to.equal(2n);
  });

  it("pass a transaction that is not in the outbox only if that is priced out", async () => {
    await leave(1n, {}, { outbox: undefined });
    await leave(2n);
    await rebroadcast({ stuckAfterMs: 0 });
    await mineAt(GWEI);
    expect(await received()).to.equal(3n);

    await leave(4n, {}, { outbox: undefined });
    await mineAt(SPIKE);
    await leave(8n);
    await rebroadcast({ stuckAfterMs: 0 });
    await mineAt(SPIKE);
    expect(await received()).to.equal(11n);
  });

  it("pass one whose dearest version was never stored", async () => {
    await leave(1n);
    const fees = { maxFeePerGas: 10n * GWEI, maxPriorityFeePerGas: 10n * GWEI };
    const repriced = { chainId: node.chainId, nonce: 0, to, value: 1n, gasLimit: 21_000, ...fees };
    await chain.rpc("eth_sendRawTransaction", await signer.signTransaction(repriced));
    await mineAt(SPIKE);
    await leave(2n);
    await rebroadcast();
    await mineAt(SPIKE);
    expect(await received()).to.equal(2n);
  });

  it("are priced anew at the same nonce when they are asked for again, once for all workers", async () => {
    await leave(1n);
    await mineAt(SPIKE);
    await Promise.all([leave(1n), leave(1n)]);
    await mineAt(SPIKE);
    expect(await received()).to.equal(1n);
    expect(nonces()).to.eql([0, 0]);
  });

  it("keep to maxFee when they are priced anew", async () => {
    const purpose = "rent";
    await leave(1n, { purpose });
    await mineAt(SPIKE);
    const error = await fails(pay(2n, { purpose, maxFee: 21_000n * SPIKE }), "REFUSED");
    expect(isOverMaxFee(error)).to.equal(true);
    const maxFee = 21_000n * 110n * GWEI;
    const receipt = await mining(pay(4n, { purpose, maxFee }));
    expect(broadcasts(proxy).at(-1).maxFeePerGas * receipt.gasUsed).to.be.at.most(maxFee);
    expect(await received()).to.equal(4n);
    expect(nonces()).to.eql([0, 0]);
  });

  for (const [name, answer] of Object.entries({
    loses: () => ({ result: "0x" }),
    refuses: refuse("nonce too low"),
  })) {
    it(`are paid once when the node ${name} the new version and mines the old`, async () => {
      await leave(1n, { purpose: "rent" });
      await mineAt(SPIKE);
      handle(proxy, { eth_sendRawTransaction: answer });
      const again = pay(2n, { purpose: "rent" });
      await until(() => nonces().length > 1);
      await mineAt(GWEI);
      expect((await again).hash).to.equal(broadcasts(proxy)[0].hash);
      expect(nonces()).to.eql([0, 0]);
    });
  }

  it("are paid once when they were given up, asked for again, and then mined after all", async () => {
    await leave(1n);
    await mineAt(SPIKE);
    await leave(2n);
    swallow();
    await rebroadcast();
    expect(fillers()).to.have.length(1);
    handle(proxy, {
      eth_sendRawTransaction: ([signed], forward) =>
        signed === fillers()[0].serialized ? { result: "0x" } : forward(),
    });
    await leave(1n);
    await mineAt(GWEI);
    expect(await received()).to.equal(3n);
  });

  it("are waited for when the simulation fails because of the version that is priced out", async () => {
    await leave(1n);
    await mineAt(SPIKE);
    handle(proxy, { eth_estimateGas: refuse("execution reverted", 3) });
    const again = pay(1n);
    await until(() => callsOf(proxy, "eth_estimateGas").length > 1);
    await mineAt(GWEI);
    expect((await again).hash).to.equal(broadcasts(proxy)[0].hash);
  });
});
