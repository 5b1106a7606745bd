import { mkdirSync, readFileSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { sql } from "kysely";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { dueAt, mineAt } from "../../../support/contract";
import { provider as chain, rpc } from "../../../support/hardhat";
import { indexedWorld } from "./fixture";

describe("the index of events", () => {
  const defer = cleanups(afterEach);
  let w;
  beforeEach(async () => (w = await indexedWorld(defer)));

  async function mine(blocks) {
    for (let block = 0; block < blocks; block++) await rpc("evm_mine");
  }
  const asked = (method) => w.proxy.calls.filter((call) => call.method === method);
  const refuse = (message, code = -32000) => ({ error: { code, message } });

  /** All but the checkpoints, which depend on when it was read. */
  async function contents({ history }) {
    const names =
      await sql`select name from sqlite_master where type = 'table' and name != 'checkpoints'`.execute(
        history,
      );
    return Promise.all(
      names.rows.map(({ name }) => history.selectFrom(name).selectAll().execute()),
    );
  }

  for (const [depth, name] of [
    [1, "near the head"],
    [100, "long after"],
  ]) {
    it(`undoes blocks that were replaced ${name}, and ends as a fresh index does`, async () => {
      const request = await w.newTerms();
      await w.as(w.owner).addItem(request);
      const checked = await w.activate({ expiry: request.expiry - 600, grace: 0 });
      await mineAt(dueAt(checked));
      await w.open(checked);
      await w.catchUp();

      const fork = await rpc("evm_snapshot");
      await w.as(w.provider).confirmItem(request);
      await w.catchUp();
      for (const seat of [0, 1]) await w.post(seat, checked, "found");
      await mine(depth);
      expect(await w.record()).to.include({ promises: 2, violations: 1, requestsWaiting: 0 });

      await rpc("evm_revert", fork);
      await w.post(2, checked, "gone");
      await mine(depth + 5);
      expect(await w.record()).to.include({
        promises: 1,
        violations: 0,
        requestsWaiting: 1,
        isComplete: true,
      });
      const fresh = await w.openIndex();
      await fresh.catchUp();
      expect(await contents(w)).to.eql(await contents(fresh));
    });
  }

  it("starts again when a development chain has gone back", async () => {
    const start = await rpc("evm_snapshot");
    await w.activate();
    expect((await w.record()).promises).to.equal(1);
    await rpc("evm_revert", start);
    expect(await w.record()).to.include({ promises: 0, isComplete: true });
  });

  it("counts nothing twice when two processes read at once", async () => {
    for (let item = 0; item < 3; item++) await w.activate().then(() => mine(20));
    const other = await w.openIndex(w.home);
    expect(await Promise.all([w.catchUp(), other.catchUp()])).to.eql([true, true]);
    expect(await w.peek()).to.include({ promises: 3, isComplete: true });
  });

  it("starts at the contract's block, narrows its ranges, and goes on where it stopped", async () => {
    await w.activate();
    await mine(200);
    await w.activate();
    const stop = new AbortController();
    w.proxy.intercept = ({ method, params: [{ fromBlock, toBlock }] = [{}] }, forward) =>
      method === "eth_getLogs" && toBlock - fromBlock >= 15
        ? refuse("range too wide", -32602)
        : forward();
    expect(await w.catchUp({ signal: stop.signal, onProgress: () => stop.abort() })).to.equal(
      false,
    );
    const birth = (await w.contract.deploymentTransaction().wait()).blockNumber;
    expect(Number(asked("eth_getLogs")[0].params[0].fromBlock)).to.equal(birth);
    const { block, promises } = await w.peek();
    expect(promises).to.equal(1);

    w.proxy.calls.length = 0;
    expect(await w.record()).to.include({ promises: 2, block: await chain.getBlockNumber() });
    expect(Number(asked("eth_getLogs")[0].params[0].fromBlock)).to.equal(block + 1);
  });

  it("takes a block's time from its logs where the node gives it, and else from its header", async () => {
    await mine(40);
    const { since } = await w.record();
    expect(since).to.be.above(1e9);
    w.proxy.intercept = async ({ method }, forward) => {
      const reply = await forward();
      if (method === "eth_getLogs") for (const log of reply.result) log.blockTimestamp = "0x7";
      return reply;
    };
    expect((await (await w.openIndex()).record()).since).to.equal(7);
  });

  it("works with a node that keeps no old state and no logs from before the contract", async () => {
    await w.activate();
    await mine(40);
    const head = await chain.getBlockNumber();
    w.proxy.intercept = ({ method, params }, forward) => {
      if (method === "eth_getCode" && params[1] < head - 5) return refuse("missing trie node");
      return method === "eth_getLogs" && params[0].fromBlock < 1 ? refuse("gone", 4444) : forward();
    };
    expect(await w.record()).to.include({ promises: 1, isComplete: true, prunedTo: 0 });
  });

  it("is not misled by a node that shows no code where it has no state", async () => {
    await w.activate();
    await rpc("hardhat_mine", "0x1000");
    expect(await w.record()).to.include({ promises: 1, isComplete: true });
  });

  it("says that a record is incomplete if logs were pruned, skipped or left out", async () => {
    const terms = await w.dueItem();
    const cut = await chain.getBlockNumber();
    await w.prove(terms);
    await mine(40);
    const skipping = await w.openIndex();
    await skipping.catchUp({ fromBlock: cut });
    expect(await skipping.peek()).to.include({ isComplete: false, promises: 0 });

    w.proxy.intercept = ({ method, params }, forward) =>
      method === "eth_getLogs" && params[0].fromBlock <= cut ? refuse("gone", 4444) : forward();
    expect(await w.record()).to.include({ isComplete: false, prunedTo: cut });

    w.proxy.intercept = async ({ method }, forward) => {
      const reply = await forward();
      return method === "eth_getLogs"
        ? { result: reply.result.filter((log) => log.blockNumber <= cut) }
        : reply;
    };
    expect(await (await w.openIndex()).record()).to.include({ isComplete: false, violations: 0 });
  });

  it("remembers a skip, even if the books add up, and reads it once given an earlier block", async () => {
    const terms = await w.dueItem();
    await w.prove(terms);
    await mine(3);
    const head = await chain.getBlockNumber();
    await fails(w.catchUp({ fromBlock: head + 1 }), "INVALID_INPUT", /does not exist yet/);
    await w.catchUp({ fromBlock: head });
    await w.as(w.rival).setRatio(100, { value: 1 });
    expect(await w.record(w.rival)).to.include({ isComplete: false, skippedTo: head - 1 });

    await w.catchUp({ fromBlock: 0 });
    expect(await w.peek()).to.include({ isComplete: true, violations: 1, skippedTo: undefined });
  });

  it("skips nothing once it has read an event", async () => {
    await w.catchUp();
    await w.activate();
    await mine(3);
    await w.catchUp({ fromBlock: await chain.getBlockNumber() });
    expect(await w.peek()).to.include({ isComplete: true, promises: 1 });
  });

  it("is complete from the contract's own block, which a node with no old state can confirm", async () => {
    await w.activate();
    await mine(40);
    const head = await chain.getBlockNumber();
    w.proxy.intercept = ({ method, params }, forward) =>
      method === "eth_getCode" && params[1] < head - 5 ? refuse("missing trie node") : forward();
    const birth = (await w.contract.deploymentTransaction().wait()).blockNumber;
    await w.catchUp({ fromBlock: birth });
    expect(Number(asked("eth_getLogs")[0].params[0].fromBlock)).to.equal(birth);
    expect(await w.peek()).to.include({ isComplete: true, promises: 1 });
  });

  for (const [part, start] of [
    ["its header", 0],
    ["a table", 4_096],
  ]) {
    it(`says that it can be deleted when ${part} is damaged`, async () => {
      await w.catchUp();
      await sql`pragma wal_checkpoint(truncate)`.execute(w.history);
      const [name] = readdirSync(join(w.home, "history")).filter((it) => it.endsWith(".db"));
      const bytes = readFileSync(join(w.home, "history", name)).fill(7, start, 8_192);
      const home = defer.folder();
      mkdirSync(join(home, "history"));
      writeFileSync(join(home, "history", name), bytes);
      const reading = w.openIndex(home).then(({ record }) => record());
      await fails(reading, "DATABASE", /delete .*, and it is built again/);
    });
  }

  it("finds the logs that a lagging node leaves out near the head", async () => {
    await w.catchUp();
    await w.activate();
    w.proxy.intercept = ({ method }, forward) =>
      method === "eth_getLogs" ? { result: [] } : forward();
    expect(await w.record()).to.include({ promises: 1, isComplete: true });
  });

  it("stores nothing of an answer that is not what was asked for", async () => {
    await mine(40);
    for (const damage of [{ data: "0x12" }, { topics: [] }, { blockNumber: "0xffffff" }]) {
      w.proxy.intercept = async ({ method }, forward) => {
        const reply = await forward();
        if (method === "eth_getLogs") Object.assign(reply.result.at(-1), damage);
        return reply;
      };
      await fails(w.catchUp(), "NODE_ERROR", /no usable answer to eth_getLogs/);
      expect((await contents(w)).flat()).to.eql([]);
    }
  });
});
