import { join } from "node:path";
import { Mutex } from "async-mutex";
import { expect } from "chai";
import { keccak256, parseUnits, toQuantity } from "ethers";
import { createSender } from "../../../../src/infrastructure/chain/transactions/sender";
import { openDatabase } from "../../../../src/infrastructure/database/database";
import { createOutbox } from "../../../../src/infrastructure/database/tables/transactions";
import { randomKey } from "../../../../src/infrastructure/keys/keystores";
import { fails, until } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { startProxy } from "../../../support/servers";
import { broadcasts, drop, handle, quickNode, refuse, startBareChain } from "./fixture";

describe("senders that share an outbox", () => {
  const defer = cleanups();
  let chain, db, proxy, node, signer, outbox, to;
  before(async () => {
    chain = await startBareChain(defer);
    db = await openDatabase(join(defer.folder(), "forgetbond.db"));
    defer(() => db.destroy());
  });
  beforeEach(async () => {
    proxy = await startProxy(defer, chain.url);
    node = await quickNode(defer, proxy.url);
    [signer, to] = [await chain.fundedKey(), randomKey().address];
    const lock = new Mutex();
    const key = { chainId: node.chainId, sender: signer.address };
    outbox = createOutbox(db, key, (work) => lock.runExclusive(work));
    await chain.rpc("evm_setAutomine", true);
  });

  const worker = (options = {}) => createSender({ node, signer, outbox, ...options });
  const pay = async (value, options = {}) =>
    (await worker(options)).send({ to, data: "0x", value }, { action: "Pay" });
  const received = async () => BigInt(await chain.rpc("eth_getBalance", to, "latest"));
  const nonces = async () => (await outbox.list()).map(({ nonce }) => nonce);
  /** Stores a payment that never reaches the node, as a process that dies would. */
  async function abandon(value) {
    handle(proxy, { eth_sendRawTransaction: drop });
    await fails(pay(value, { receiptTimeoutMs: -1 }), "TIMEOUT");
    handle(proxy);
  }

  it("store each transaction before it leaves, and never clash through a lagging node", async () => {
    const unstored = [];
    handle(proxy, {
      eth_getTransactionCount: () => ({ result: "0x0" }),
      async eth_sendRawTransaction([signed], forward) {
        const hashes = (await outbox.list()).map(({ hash }) => hash);
        if (!hashes.includes(keccak256(signed))) unstored.push(signed);
        return forward();
      },
    });
    await Promise.all([1n, 2n, 4n].map((value) => pay(value, { stuckAfterMs: 60_000 })));
    expect(broadcasts(proxy).map(({ nonce }) => nonce)).to.eql([0, 1, 2]);
    expect([await received(), unstored]).to.eql([7n, []]);
  });

  it("leave no gap after a refusal", async () => {
    handle(proxy, { eth_sendRawTransaction: refuse("pool is full") });
    await fails(pay(1n), "NODE_ERROR", /pool is full/);
    handle(proxy);
    await pay(2n);
    expect([await nonces(), await received()]).to.eql([[0], 2n]);
  });

  it("pass a nonce that a command took, though the node does not count it yet", async () => {
    await pay(1n, { outbox: undefined });
    handle(proxy, { eth_getTransactionCount: () => ({ result: "0x0" }) });
    await pay(2n);
    expect([await nonces(), await received()]).to.eql([[1], 3n]);
  });

  it("broadcast again what was lost on the way", async () => {
    let losses = 3;
    handle(proxy, {
      eth_sendRawTransaction: (_params, forward) => (losses-- > 0 ? drop() : forward()),
    });
    await pay(1n);
    expect(await received()).to.equal(1n);
  });

  it("are not held up by what a dead process left or a reorganisation undid", async () => {
    const snapshot = await chain.rpc("evm_snapshot");
    await pay(1n);
    await abandon(2n);
    await chain.rpc("evm_revert", snapshot);
    await pay(4n);
    expect(await received()).to.equal(7n);
  });

  it("fill the gap that an undone command leaves", async () => {
    const snapshot = await chain.rpc("evm_snapshot");
    await pay(1n, { outbox: undefined });
    await pay(2n);
    await chain.rpc("evm_revert", snapshot);
    await pay(4n);
    expect(await received()).to.equal(6n);
    expect(broadcasts(proxy).findLast(({ nonce }) => nonce === 0).to).to.equal(signer.address);
  });

  it("give up a leftover that the account can no longer pay for, if it holds another up", async () => {
    await abandon(10n ** 19n);
    await chain.fund(signer.address, 10n ** 18n);
    await pay(1n);
    expect(await received()).to.equal(1n);
  });

  it("join a call that is pending, and repeat one that is mined", async () => {
    const [one, other] = await Promise.all([pay(1n), pay(1n)]);
    expect([other.hash, await received()]).to.eql([one.hash, 1n]);
    await abandon(1n);
    await pay(1n);
    expect([new Set(await nonces()).size, await received()]).to.eql([2, 2n]);
  });

  it("join a pending call with the same purpose, whatever its bytes and however it was repriced", async () => {
    const send = async (value, purpose, options) =>
      (await worker(options)).send({ to, data: "0x", value }, { action: "Pay", purpose });
    await chain.rpc("evm_setAutomine", false);
    for (const [value, purpose] of [
      [1n, "rent"],
      [2n, "rent"],
      [4n, "other"],
      [8n, "rent"],
    ]) {
      await fails(send(value, purpose, { receiptTimeoutMs: -1 }), "TIMEOUT");
      await (await worker({ stuckAfterMs: 0 })).rebroadcast();
    }
    expect((await nonces()).length).to.be.above(2);
    expect(new Set(await nonces()).size).to.equal(2);
    await chain.rpc("evm_mine");
    await chain.rpc("evm_setAutomine", true);
    await send(16n, "rent");
    expect(await received()).to.equal(21n);
  });

  it("do not take a command's transaction at their nonce for their own", async () => {
    handle(proxy, { eth_sendRawTransaction: () => ({ result: "0x" }) });
    const outcome = fails(pay(1n), "TRANSACTION_FAILED", /replaced/);
    await until(() => broadcasts(proxy).length > 0);
    await pay(2n, { outbox: undefined, node: await quickNode(defer, chain.url) });
    await outcome;
  });

  for (const isArchive of [true, false]) {
    it(`tend leftovers and prune them once final, ${isArchive ? "with" : "without"} old state`, async () => {
      const { rebroadcast } = await worker();
      await abandon(1n);
      await chain.mine(30);
      handle(proxy, {
        eth_getTransactionCount: ([, tag], forward) =>
          isArchive || !tag.startsWith("0x") ? forward() : refuse("missing trie node")(),
      });
      await rebroadcast();
      expect(await received()).to.equal(1n);
      await chain.mine(29);
      await rebroadcast();
      expect(await nonces()).to.include(0);
      for (let round = 0; round < (isArchive ? 1 : 3); round++) {
        await chain.mine(isArchive ? 1 : 30);
        await rebroadcast();
      }
      proxy.calls.length = 0;
      await rebroadcast();
      expect([await nonces(), proxy.calls]).to.eql([[], []]);
    });
  }

  it("reprice a leftover within its stored limit", async () => {
    await chain.rpc("evm_setAutomine", false);
    await abandon(1n);
    await chain.rpc("hardhat_setNextBlockBaseFeePerGas", toQuantity(parseUnits("1000", "gwei")));
    await chain.rpc("evm_mine");
    const { rebroadcast } = await worker({ stuckAfterMs: 0 });
    await rebroadcast();
    await rebroadcast();
    const [{ priceLimit }] = await outbox.list();
    const caps = broadcasts(proxy).map(({ maxFeePerGas }) => maxFeePerGas);
    expect(caps).to.eql([priceLimit / 4n, priceLimit]);
  });
});
