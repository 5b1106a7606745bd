import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import { id, toBeHex, toQuantity } from "ethers";
import { startLocalChain } from "../../../../src/app/devnet/chain";
import { randomKey } from "../../../../src/infrastructure/keys/keystores";
import { until } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { callRpc } from "../../../support/servers";

const GWEI = 10 ** 9;
/** Far ahead of the machine's clock. */
const LATER = 4_000_000_000;
/** The seconds that may really pass during a test. */
const SLACK = 30;
const TARGET = `0x${"11".repeat(20)}`;
const RETURNS_SLOT_ZERO = "0x5f545f5260205ff3";
const RETURNS_BLOCK_HASH = "0x5f35405f5260205ff3";
const INCREMENTS_SLOT_ZERO = "0x5f546001015f55";
const REVERTS_WITH_42 = "0x602a5f5260205ffd";

describe("the local chain's methods", () => {
  const defer = cleanups(afterEach);
  let chain;
  let key;

  const rpc = (method, ...params) => callRpc(chain.rpcUrl, method, ...params);
  const block = (tag = "latest") => rpc("eth_getBlockByNumber", tag, false);
  const height = async () => Number(await rpc("eth_blockNumber"));
  const time = async () => Number((await block()).timestamp);
  const receipt = (hash) => rpc("eth_getTransactionReceipt", hash);
  const post = (body) => fetch(chain.rpcUrl, { method: "POST", body });

  async function send(nonce, fields = {}) {
    const signed = await key.signTransaction({
      chainId: 31337,
      to: TARGET,
      nonce,
      gasLimit: 100_000,
      maxFeePerGas: 10 * GWEI,
      maxPriorityFeePerGas: GWEI,
      ...fields,
    });
    return rpc("eth_sendRawTransaction", signed);
  }

  beforeEach(async () => {
    chain = await startLocalChain({ port: 0, blockIntervalMs: 0 });
    defer(() => chain.stop());
    key = randomKey();
    await chain.fund(key.address, 10n ** 20n);
  });

  it("starts without funded accounts, under the Osaka rules, with final blocks", async () => {
    expect(await rpc("eth_accounts")).to.eql([]);
    const wellKnown = "0xf39Fd6e51aad88F6F4ce6aB8827279cffFb92266";
    expect(await rpc("eth_getBalance", wellKnown, "latest")).to.equal("0x0");
    // CLZ, which came with Osaka, counts the leading zeros of 1.
    await rpc("hardhat_setCode", TARGET, "0x60011e5f5260205ff3");
    expect(Number(await rpc("eth_call", { to: TARGET }, "latest"))).to.equal(255);
    await rpc("evm_mine");
    expect(await block("finalized")).to.include({ number: "0x1", gasLimit: "0x1000000" });
  });

  it("moves the clock, and lets blocks share a timestamp", async () => {
    expect(await rpc("evm_mine", LATER)).to.equal("0");
    await rpc("evm_mine", toQuantity(LATER));
    expect([await height(), await time()]).to.eql([2, LATER]);
    await rpc("evm_increaseTime", 1000);
    await rpc("evm_mine");
    expect(await time()).to.be.within(LATER + 1000, LATER + 1000 + SLACK);
    await rpc("evm_setNextBlockTimestamp", LATER + 5000);
    await send(0);
    expect(await time()).to.equal(LATER + 5000);
    await expect(rpc("evm_mine", LATER)).to.be.rejectedWith(/lower than/);
    await expect(rpc("evm_increaseTime", -1)).to.be.rejectedWith(/whole number/);
  });

  it("mines many blocks, a second or a given interval apart", async () => {
    await rpc("evm_setNextBlockTimestamp", LATER);
    expect(await rpc("hardhat_mine", "0x5")).to.equal(true);
    expect([await height(), await time()]).to.eql([5, LATER + 4]);
    await rpc("evm_setNextBlockTimestamp", LATER + 100);
    await rpc("hardhat_mine", "0x3", "0x3c");
    expect([await height(), await time()]).to.eql([8, LATER + 220]);
    await rpc("hardhat_mine");
    await rpc("hardhat_mine", "0x0");
    expect(await height()).to.equal(9);
  });

  it("passes a million blocks at once, and answers for any of them", async () => {
    await rpc("hardhat_setCode", TARGET, "0x5f5fa0");
    await rpc("evm_setNextBlockTimestamp", LATER);
    await send(0, { value: 1 });
    const snapshot = await rpc("evm_snapshot");
    await rpc("evm_setAutomine", false);
    await send(1, { value: 1 });
    await rpc("evm_setAutomine", true);
    await rpc("evm_setNextBlockTimestamp", LATER + 2);
    await rpc("hardhat_mine", toQuantity(1_000_000), "0x2");
    expect([await height(), await time()]).to.eql([1_000_001, LATER + 2_000_000]);
    await send(2, { value: 1 });

    for (const number of [3, 4, 500_000, 999_745, 999_746]) {
      const tag = toQuantity(number);
      expect(await block(tag)).to.deep.include({
        number: tag,
        parentHash: (await block(toQuantity(number - 1))).hash,
        timestamp: toQuantity(LATER + 2 * (number - 1)),
        transactions: [],
      });
      expect(await rpc("eth_getBalance", TARGET, tag)).to.equal("0x2");
    }
    expect(await rpc("eth_getBalance", TARGET, "0x1")).to.equal("0x1");
    expect(await rpc("eth_getLogs", { fromBlock: "0x0" })).to.have.length(3);
    expect(await rpc("eth_getLogs", { fromBlock: "0x100", toBlock: "0x200" })).to.eql([]);
    await rpc("evm_revert", snapshot);
    expect([await height(), await block("0x100")]).to.eql([1, null]);
  });

  it("reverts the state, the clock, the base fee and the pool, once", async () => {
    await rpc("evm_mine", LATER);
    await rpc("evm_increaseTime", 1000);
    await rpc("hardhat_setNextBlockBaseFeePerGas", "0x100");
    await rpc("evm_setAutomine", false);
    const early = await send(0, { value: 1 });
    const snapshot = await rpc("evm_snapshot");
    await rpc("evm_increaseTime", 5000);
    await rpc("evm_mine");
    await send(1, { value: 2 });
    const later = await rpc("evm_snapshot");

    expect(await rpc("evm_revert", snapshot)).to.equal(true);
    expect([await height(), await receipt(early)]).to.eql([1, null]);
    await rpc("evm_mine");
    expect(await block()).to.deep.include({ baseFeePerGas: "0x100", transactions: [early] });
    expect(await time()).to.be.within(LATER + 1000, LATER + 1000 + SLACK);
    expect(await rpc("eth_getBalance", TARGET, "latest")).to.equal("0x1");
    for (const used of [snapshot, later]) expect(await rpc("evm_revert", used)).to.equal(false);
  });

  it("reverts to the timestamp that was set for the next block", async () => {
    await rpc("evm_setNextBlockTimestamp", LATER);
    const snapshot = await rpc("evm_snapshot");
    await rpc("evm_mine", LATER + 1000);
    await rpc("evm_revert", snapshot);
    await rpc("evm_mine");
    expect(await time()).to.equal(LATER);
  });

  it("mines a transaction before it answers, and never shows half a block", async () => {
    await rpc("hardhat_setCode", TARGET, INCREMENTS_SLOT_ZERO);
    let isSending = true;
    async function read() {
      while (isSending) {
        const number = await rpc("eth_blockNumber");
        const count = await rpc("eth_getStorageAt", TARGET, "0x0", number);
        expect(Number(count)).to.equal(Number(number));
      }
    }
    async function write() {
      for (let nonce = 0; nonce < 25; nonce++) {
        expect(await receipt(await send(nonce))).to.include({ status: "0x1" });
      }
    }
    await Promise.all([read(), read(), write().finally(() => (isSending = false))]);
  });

  it("refuses a transaction that it cannot mine at once, and reports one that reverts", async () => {
    await expect(send(1)).to.be.rejectedWith(/Nonce too high/);
    await expect(send(0, { maxFeePerGas: 1, maxPriorityFeePerGas: 1 })).to.be.rejected;
    expect(await height()).to.equal(0);
    await rpc("hardhat_setCode", TARGET, REVERTS_WITH_42);
    const { data } = (await send(0).catch((error) => error)).rpc;
    expect(Number(data.data)).to.equal(42);
    expect((await block()).transactions).to.eql([data.txHash]);
  });

  it("holds transactions while automine is off, and replaces or drops them", async () => {
    expect(await rpc("hardhat_getAutomine")).to.equal(true);
    await rpc("evm_setAutomine", false);
    expect(await rpc("hardhat_getAutomine")).to.equal(false);
    const first = await send(0);
    await expect(send(0, { maxFeePerGas: 10.5 * GWEI })).to.be.rejectedWith(/underpriced/);
    expect(await rpc("eth_getTransactionByHash", first)).to.include({ blockNumber: null });
    const second = await send(0, { maxFeePerGas: 11 * GWEI, maxPriorityFeePerGas: 2 * GWEI });
    const dropped = await send(1);
    expect(await rpc("hardhat_dropTransaction", dropped)).to.equal(true);
    expect(await rpc("hardhat_dropTransaction", dropped)).to.equal(false);
    await rpc("evm_setAutomine", true);
    expect(await height()).to.equal(0);
    await rpc("evm_mine");
    expect((await block()).transactions).to.eql([second]);
    await expect(rpc("hardhat_dropTransaction", second)).to.be.rejectedWith(/already mined/);
  });

  it("keeps a sender's later transactions when one is dropped or fails to replace", async () => {
    await rpc("evm_setAutomine", false);
    const hashes = [await send(0), await send(1)];
    await expect(send(0, { maxFeePerGas: 20 * GWEI })).to.be.rejectedWith(/underpriced/);
    await rpc("hardhat_dropTransaction", hashes[0]);
    await send(0);
    await rpc("evm_mine");
    expect((await block()).transactions).to.eql(hashes);
  });

  it("keeps a transaction waiting while the base fee is above its offer", async () => {
    await rpc("evm_setAutomine", false);
    const before = await send(0);
    await rpc("hardhat_setNextBlockBaseFeePerGas", toQuantity(100 * GWEI));
    const after = await send(1);
    await rpc("evm_mine");
    expect(await block()).to.deep.include({
      baseFeePerGas: toQuantity(100 * GWEI),
      transactions: [],
    });
    await rpc("hardhat_setNextBlockBaseFeePerGas", "0x1");
    await rpc("evm_mine");
    expect((await block()).transactions).to.eql([before, after]);
  });

  it("mines at an interval in milliseconds, and leaves automine on", async () => {
    await rpc("evm_setIntervalMining", 100);
    await until(async () => (await height()) >= 2);
    await rpc("evm_setIntervalMining", [10, 20]);
    await until(async () => (await height()) >= 5);
    await rpc("evm_setIntervalMining", 0);
    const stoppedAt = await height();
    await sleep(150);
    await send(0);
    expect(await height()).to.equal(stoppedAt + 1);
  });

  it("sets balances, code, nonces, storage and the gas limit", async () => {
    const results = [
      await rpc("hardhat_setBalance", TARGET, "0x5"),
      await rpc("hardhat_setNonce", TARGET, "0x6"),
      await rpc("hardhat_setCode", TARGET, RETURNS_SLOT_ZERO),
      await rpc("hardhat_setStorageAt", TARGET, "0x0", id("value")),
      await rpc("evm_setBlockGasLimit", "0x800000"),
    ];
    expect(results).to.eql([true, true, true, true, true]);
    expect(await rpc("eth_getBalance", TARGET, "latest")).to.equal("0x5");
    expect(await rpc("eth_getTransactionCount", TARGET, "latest")).to.equal("0x6");
    expect(await rpc("eth_call", { to: TARGET }, "latest")).to.equal(id("value"));
    await rpc("evm_mine");
    expect((await block()).gasLimit).to.equal("0x800000");
  });

  it("sends for an account only while it is impersonated", async () => {
    const sendUnsigned = () => rpc("eth_sendTransaction", { from: key.address, to: TARGET });
    await expect(sendUnsigned()).to.be.rejected;
    await rpc("hardhat_impersonateAccount", key.address);
    expect(await receipt(await sendUnsigned())).to.include({ status: "0x1" });
    await rpc("hardhat_stopImpersonatingAccount", key.address);
    await expect(sendUnsigned()).to.be.rejected;
  });

  it("mines an impersonated account's waiting transaction once", async () => {
    await rpc("hardhat_impersonateAccount", key.address);
    await rpc("evm_setAutomine", false);
    const hash = await rpc("eth_sendTransaction", { from: key.address, to: TARGET, value: "0x1" });
    await rpc("evm_revert", await rpc("evm_snapshot"));
    await rpc("hardhat_setNextBlockBaseFeePerGas", toQuantity(100 * GWEI));
    await rpc("evm_mine");
    expect(await receipt(hash)).to.equal(null);
    await rpc("hardhat_setNextBlockBaseFeePerGas", "0x1");
    await rpc("hardhat_mine", "0x2");
    expect(await receipt(hash)).to.include({ status: "0x1" });
    expect(await rpc("eth_getBalance", TARGET, "latest")).to.equal("0x1");
  });

  it("keeps old states, block hashes, snapshots and the pool over hundreds of blocks", async () => {
    await rpc("hardhat_setCode", TARGET, RETURNS_BLOCK_HASH);
    await send(0, { value: 1 });
    const snapshot = await rpc("evm_snapshot");
    await send(1, { value: 1 });
    await rpc("hardhat_mine", "0x100");
    await rpc("hardhat_mine", "0x11a");
    await rpc("evm_setAutomine", false);
    const queued = await send(3);
    await rpc("hardhat_mine", "0x80");

    expect(await height()).to.equal(668);
    expect(await rpc("eth_getBalance", TARGET, "0x1")).to.equal("0x1");
    expect(await rpc("eth_getBalance", TARGET, "latest")).to.equal("0x2");
    const hash = await rpc("eth_call", { to: TARGET, data: toBeHex(420, 32) }, "latest");
    expect(hash).to.equal((await block(toQuantity(420))).hash);
    expect(await rpc("eth_getTransactionByHash", queued)).to.include({ blockNumber: null });
    await rpc("evm_revert", snapshot);
    expect([await height(), await rpc("eth_getBalance", TARGET, "latest")]).to.eql([1, "0x1"]);
  });

  it("starts over on a reset", async () => {
    await rpc("evm_setBlockGasLimit", "0x800000");
    await send(0, { value: 1 });
    await rpc("hardhat_reset");
    await rpc("evm_mine");
    expect(await block()).to.include({ number: "0x1", gasLimit: "0x1000000" });
    expect(await rpc("eth_getBalance", TARGET, "latest")).to.equal("0x0");
  });

  it("answers a batch in order, with an error for each call that fails", async () => {
    const methods = ["evm_mine", "eth_blockNumber", "no_such", "anvil_mine", undefined];
    const calls = methods.map((method, index) => ({ jsonrpc: "2.0", id: `${index}`, method }));
    const replies = await (await post(JSON.stringify(calls))).json();
    expect(replies.map((reply) => [reply.id, reply.result ?? reply.error.code])).to.eql([
      ["0", "0"],
      ["1", "0x1"],
      ["2", -32601],
      ["3", -32601],
      ["4", -32600],
    ]);
  });

  it("refuses a body that is not JSON or is too large, and carries on", async () => {
    expect((await (await post("{")).json()).error.code).to.equal(-32700);
    expect((await post(" ".repeat(16 * 1024 * 1024 + 1))).status).to.equal(413);
    expect(await height()).to.equal(0);
  });
});
