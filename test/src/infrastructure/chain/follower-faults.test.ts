import { expect } from "chai";
import { id as hashText, toQuantity } from "ethers";
import { createFollower } from "../../../../src/infrastructure/chain/logs/follower";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { startProxy } from "../../../support/servers";
import {
  EMITTERS,
  TOPIC,
  callsOf,
  drop,
  handle,
  quickNode,
  refuse,
  startBareChain,
} from "./fixture";

describe("a follower without a lookback", () => {
  const defer = cleanups();
  let chain, proxy, node, follower, cursor, gaps;
  before(async () => (chain = await startBareChain(defer)));
  beforeEach(async () => {
    await chain.mine(5);
    proxy = await startProxy(defer, chain.url);
    node = { ...(await quickNode(defer, proxy.url)), finality: 4 };
    [cursor, gaps] = [undefined, 0];
    restart();
    await catchUp();
  });

  function restart(options = {}) {
    follower = createFollower({ node, address: EMITTERS[0], topic: TOPIC, ...options });
  }
  async function catchUp() {
    const numbers = [];
    for (let step; (step = await follower.next(cursor)); cursor = step.cursor) {
      numbers.push(...step.logs.map(({ data }) => Number(data)));
      if (step.gap) gaps++;
    }
    return numbers;
  }
  const lagAt = (number) =>
    handle(proxy, {
      eth_getBlockByNumber: async ([tag], forward) =>
        tag === "latest"
          ? { result: await chain.rpc("eth_getBlockByNumber", toQuantity(number), false) }
          : forward(),
    });
  const editLogs = (edit) => async (_params, forward) => ({
    result: edit((await forward()).result),
  });

  it("starts at the head, skips nothing however long it is away, and idles on one request", async () => {
    expect(cursor.number).to.equal(await chain.head());
    await chain.emit(1);
    await chain.rpc("evm_increaseTime", 10_000_000);
    await chain.mine(20);
    await chain.emit(2);
    expect(await catchUp()).to.eql([1, 2]);
    proxy.calls.length = 0;
    await catchUp();
    expect(proxy.calls).to.have.length(1);
  });

  it("follows several contracts and topics", async () => {
    const other = hashText("other");
    restart({ address: EMITTERS.slice(0, 2), topic: [TOPIC, other] });
    await chain.emit(1, EMITTERS[1]);
    await chain.emit(2, EMITTERS[0], other);
    await chain.emit(3, EMITTERS[2]);
    await chain.emit(4, EMITTERS[0], hashText("third"));
    expect(await catchUp()).to.eql([1, 2]);
  });

  for (const [fork, blocks] of Object.entries({ shorter: 1, "equally long": 3, longer: 5 })) {
    it(`misses nothing on a fork that is ${fork}`, async () => {
      const snapshot = await chain.rpc("evm_snapshot");
      for (const number of [7, 8, 9]) await chain.emit(number);
      await catchUp();
      await chain.rpc("evm_revert", snapshot);
      const numbers = Array.from({ length: blocks }, (_, index) => index + 1);
      for (const number of numbers) await chain.emit(number);
      expect(await catchUp()).to.eql(numbers);
    });
  }

  it("misses nothing when the chain forks in the middle of a step", async () => {
    const snapshot = await chain.rpc("evm_snapshot");
    await chain.emit(9);
    await chain.emit(9, EMITTERS[2]);
    const lost = await chain.rpc("eth_getBlockByNumber", "latest", false);
    await chain.rpc("evm_revert", snapshot);
    await chain.emit(1);
    await chain.emit(2);
    handle(proxy, {
      eth_getBlockByNumber: ([tag], forward) => (tag === "latest" ? { result: lost } : forward()),
      eth_getLogs: ([{ blockHash }], forward) =>
        blockHash === lost.hash ? { result: [] } : forward(),
    });
    ({ cursor } = await follower.next(cursor));
    expect(cursor.number).to.equal(Number(lost.number) - 1);
    handle(proxy);
    expect(await catchUp()).to.eql([2]);
  });

  it("waits for a node whose head is lower, and goes back only once after a restart", async () => {
    for (const number of [1, 2]) await chain.emit(number);
    await catchUp();
    await chain.emit(3);
    const lower = cursor.number - 1;
    lagAt(lower);
    expect(await follower.next(cursor)).to.equal(undefined);
    restart();
    expect(await catchUp()).to.eql([1]);
    handle(proxy);
    expect(await catchUp()).to.eql([2, 3]);
    lagAt(lower);
    expect(await follower.next(cursor)).to.equal(undefined);
  });

  it("keeps its cursor when a public node is behind by more than can be undone", async () => {
    restart({ node: { ...node, isLocal: false } });
    lagAt(cursor.number - 5);
    await fails(catchUp(), "NODE_ERROR", /5 blocks behind/);
  });

  it("trails the head by ranges, and idles on one request", async () => {
    restart({ behind: 2 });
    await chain.emit(1);
    await chain.emit(2);
    await chain.mine();
    proxy.calls.length = 0;
    expect(await catchUp()).to.eql([1]);
    expect(callsOf(proxy, "eth_getLogs").map(({ params }) => params[0].blockHash)).to.eql([
      undefined,
    ]);
    proxy.calls.length = 0;
    await catchUp();
    expect(proxy.calls).to.have.length(1);
  });

  it("finds what empty answers leave out, near the head and in a range", async () => {
    await chain.emit(1);
    await chain.mine(17);
    await chain.emit(2);
    handle(proxy, { eth_getLogs: editLogs(() => []) });
    expect(await catchUp()).to.eql([1, 2]);
  });

  it("finds what a short answer leaves out, and does not trust short receipts", async () => {
    await chain.rpc("evm_setAutomine", false);
    for (const number of [1, 2, 3]) await chain.emit(number);
    await chain.rpc("evm_mine");
    await chain.rpc("evm_setAutomine", true);
    const eth_getLogs = editLogs((logs) => logs.slice(1));
    handle(proxy, { eth_getLogs, eth_getBlockReceipts: () => ({ result: [] }) });
    await fails(catchUp(), "NODE_ERROR");
    handle(proxy, { eth_getLogs, eth_getBlockReceipts: refuse("no such method", -32601) });
    expect(await catchUp()).to.eql([1, 2, 3]);
  });

  it("passes a bloom that matches falsely", async () => {
    await chain.emit(1, EMITTERS[2]);
    handle(proxy, {
      eth_getBlockByNumber: async (_params, forward) => ({
        result: { ...(await forward()).result, logsBloom: `0x${"f".repeat(512)}` },
      }),
    });
    expect([await catchUp(), cursor.number]).to.eql([[], await chain.head()]);
  });

  it("makes do with a second read if receipts never come", async () => {
    await chain.emit(1);
    let reads = 0;
    handle(proxy, {
      eth_getLogs: editLogs((logs) => (++reads > 5 ? logs : [])),
      eth_getTransactionReceipt: () => ({ result: null }),
    });
    for (let failures = 0; failures < 4; failures++) await fails(catchUp(), "NODE_ERROR");
    expect(await catchUp()).to.eql([1]);
  });

  it("keeps what it has read when a later request is dropped", async () => {
    for (const number of [1, 2, 3]) await chain.emit(number);
    const second = cursor.number + 2;
    handle(proxy, {
      eth_getBlockByNumber: ([tag], forward) => (Number(tag) === second ? drop() : forward()),
    });
    const step = await follower.next(cursor);
    expect([step.logs.length, step.cursor.number, step.atHead]).to.eql([1, second - 1, false]);
  });

  it("skips exactly the blocks that are pruned, and says so", async () => {
    await chain.emit(1);
    await chain.emit(2);
    const kept = await chain.head();
    await chain.mine(17);
    const prunedAt = (number, forward) =>
      Number(number) < kept ? refuse("gone", 4444)() : forward();
    handle(proxy, {
      eth_getLogs: ([{ fromBlock }], forward) => prunedAt(fromBlock, forward),
      eth_getBlockByNumber: ([tag], forward) => prunedAt(tag, forward),
      eth_getTransactionReceipt: refuse("gone", 4444),
    });
    expect([await catchUp(), gaps]).to.eql([[2], 1]);
  });
});
