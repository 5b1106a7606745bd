import { join } from "node:path";
import { text } from "node:stream/consumers";
import { expect } from "chai";
import { Transaction } from "ethers";
import { openSession } from "../../src/core/session/session";
import { revocationInterface } from "../../src/infrastructure/chain/reverts";
import { readJson } from "../../src/infrastructure/files/json";
import { csvOfItems } from "../../src/tools/sheet/export-items";
import { startAgent } from "../support/agent";
import { fails, until } from "../support/assertions";
import { cleanups } from "../support/cleanup";
import { runOracle, runQuietOracle, startNetwork } from "../support/network";
import { startProxy } from "../support/servers";

const isView = ({ method, params }, name) =>
  method === "eth_call" &&
  params[0].data.startsWith(revocationInterface.getFunction(name).selector);

describe("an item's status, while the chain moves", () => {
  const defer = cleanups();
  const deferEach = cleanups(afterEach);
  let net, proxy, reader;
  before(async () => {
    net = await startNetwork(defer, { size: 1, threshold: 1 });
    proxy = await startProxy(defer, net.rpcUrl);
  });
  beforeEach(async () => {
    Object.assign(proxy, { intercept: (_call, forward) => forward(), calls: [] });
    const { signer, home } = (net.owner = await net.party());
    reader = await net.party({ signer, home, rpcUrl: proxy.url });
  });
  // A check that stayed open would be answered by the next test's oracle.
  afterEach(() => net.advance(3600));
  /** The summary counts the seconds down. */
  const factsOf = (status) => ({ ...status, summary: undefined });
  const by = () => ({ by: net.owner });

  /** Opens a check. Returns a function that mines the oracle's report, and one that undoes that. */
  async function rehearsePayout(id) {
    await net.owner.verify(id, { path: "public" });
    let snapshot = await net.rpc("evm_snapshot");
    const oracle = await runOracle(defer, await net.party({ signer: net.oracles[0].signer }));
    await net.owner.status(id, { wait: true });
    await oracle.stop();
    const block = await net.node.getBlock("latest", true);
    const { serialized } = Transaction.from(block.prefetchedTransactions[0]);
    async function undo() {
      await net.rpc("evm_revert", snapshot);
      snapshot = await net.rpc("evm_snapshot");
    }
    async function pay() {
      await net.rpc("evm_setNextBlockTimestamp", block.timestamp);
      await net.rpc("eth_sendRawTransaction", serialized);
    }
    await undo();
    return { pay, undo };
  }

  /** What `read` gives with the payout mined before its first request, before its second, and so on. */
  async function withPayoutAtEachRequest({ pay, undo }, read) {
    const results = [];
    for (let isReached = true; isReached; await undo()) {
      let left = results.length;
      let paying = undefined;
      proxy.intercept = async (_call, forward) => {
        if (left-- === 0) paying = pay();
        await paying;
        return forward();
      };
      results.push(await read());
      isReached = paying !== undefined;
    }
    return results;
  }

  async function revokedInBatch() {
    const condition = { kind: "on-demand" };
    const { id, request } = await net.requested({ ...by(), sign: true, condition });
    const out = defer.folder();
    await net.provider.provider.batch({ entries: [request], out, anyTerms: true });
    await net.owner.import(readJson(join(out, `${id}.json`)));
    await net.owner.revoke(id);
    await net.advance(2);
    return id;
  }

  const DUE_ITEMS = {
    "with an expiry alone": async () => (await net.due(by())).id,
    "that pays twice": async () => (await net.due({ ...by(), maxPayouts: 2, anyTerms: true })).id,
    "revoked in a batch": revokedInBatch,
  };

  for (const [kind, makeDue] of Object.entries(DUE_ITEMS)) {
    it(`is as before a payout or as after it, and never a mix: an item ${kind}`, async () => {
      const id = await makeDue();
      const payout = await rehearsePayout(id);
      const { contract } = net;
      const session = await openSession({ rpcUrl: proxy.url, contract, home: reader.home });
      defer(() => session.close());
      for (const read of [
        async () => factsOf(await reader.status(id)),
        async () => (await reader.list()).items.map(factsOf),
        () => text(csvOfItems(session)),
      ]) {
        const results = await withPayoutAtEachRequest(payout, read);
        const after = results[0];
        const before = results.at(-1);
        expect(after).not.to.eql(before);
        for (const result of results) expect([before, after]).to.deep.include(result);
      }
    });
  }

  it("does not send the watcher after an item that its check has just been paid for", async () => {
    const { id } = await net.due(by());
    expect(await reader.watchOnce({ interval: 60 })).to.include({ probed: 1 });
    await net.advance(120);
    const { pay } = await rehearsePayout(id);
    let paying;
    proxy.intercept = async (call, forward) => {
      if (isView(call, "getCheck")) await (paying ??= pay());
      return forward();
    };
    expect(await reader.watchOnce({ interval: 60 })).to.include({ probed: 0, failed: 0 });
    expect((await net.owner.status(id)).state).to.equal("paid");
  });

  for (const [name, wait] of Object.entries({
    status: (id) => reader.status(id, { wait: true }),
    verify: (id) => reader.verify(id, { wait: true }),
  })) {
    it(`ends \`${name} --wait\` as paid, if a view of one block already shows the next`, async () => {
      const { id } = await net.due(by());
      const { pay } = await rehearsePayout(id);
      // `verify` first looks for a check to join.
      let left = name === "verify" ? 1 : 0;
      proxy.intercept = async (call, forward) => {
        if (!isView(call, "getCheck") || left-- !== 0) return forward();
        await pay();
        return { result: await net.rpc("eth_call", call.params[0], "latest") };
      };
      expect((await wait(id)).state).to.equal("paid");
    });
  }

  it("ends a quiet claim as found, if somebody else has just proven the item", async () => {
    const oracle = await runQuietOracle(defer, net.oracles[0]);
    const { id } = await net.due(by());
    let proving;
    proxy.intercept = async (call, forward) => {
      if (isView(call, "getOracle")) await (proving ??= net.owner.verify(id));
      return forward();
    };
    const result = await reader.verify(id).finally(async () => {
      await net.oracles[0].oracle.init({ endpoint: "" });
      await oracle.stop();
    });
    expect(result).to.deep.include({ verdict: "found", state: "paid", checks: [] });
  });

  describe("through a node whose head is out of date", () => {
    async function freezeHead(head) {
      const result = head ?? (await net.rpc("eth_blockNumber"));
      proxy.intercept = (call, forward) =>
        call.method === "eth_blockNumber" ? { result } : forward();
    }

    it("shows what the reader's own transaction did", async () => {
      const { id } = await net.due(by());
      await freezeHead();
      expect((await reader.verify(id, { path: "public" })).checks[0].state).to.equal("open");
    });

    it("stops asking for that transaction's block once the chain has become shorter", async () => {
      const { id } = await net.active(by());
      const snapshot = await net.rpc("evm_snapshot");
      expect((await reader.remove(id)).state).to.equal("removed");
      await net.rpc("evm_revert", snapshot);
      expect((await reader.status(id)).state).to.equal("active");
      proxy.calls.length = 0;
      await reader.status(id);
      expect(proxy.calls.filter(({ method }) => method === "eth_blockNumber")).to.have.length(1);
    });

    it("is read although that head is from before the contract", async () => {
      const { id } = await net.due(by());
      await freezeHead("0x0");
      expect((await reader.status(id)).state).to.equal("due");
    });

    it("is read by a daemon as of the log that woke it", async () => {
      const condition = { kind: "on-demand" };
      const { id } = await net.active({ ...by(), condition, anyTerms: true, grace: 86_400 });
      const { signer, home } = net.provider;
      const client = await net.party({ signer, home, rpcUrl: proxy.url });
      const agent = await startAgent(deferEach, net, { client });
      await until(() => proxy.calls.some((call) => isView(call, "checkExpiry")));
      await freezeHead();
      await net.owner.revoke(id);
      await until(() => agent.hooks.of("delete", id).length > 0);
    });

    it("does not make an oracle drop a check of an item that has just left its batch", async () => {
      const id = await revokedInBatch();
      const behind = await net.rpc("eth_blockNumber");
      await net.owner.verify(id, { path: "public" });
      let left = 1;
      proxy.intercept = async (call, forward) =>
        isView(call, "getItem") && left-- > 0
          ? { result: await net.rpc("eth_call", call.params[0], behind) }
          : forward();
      await runOracle(
        deferEach,
        await net.party({ signer: net.oracles[0].signer, rpcUrl: proxy.url }),
      );
      await until(async () => (await net.owner.status(id)).state === "paid");
    });
  });

  describe("through a load balancer whose nodes are a payout apart", () => {
    let id, behind, payout;
    beforeEach(async () => {
      ({ id } = await net.due(by()));
      payout = await rehearsePayout(id);
      behind = await net.rpc("eth_blockNumber");
    });

    /** Sends to the node that lags the requests that `isLagging` picks. */
    function balance(isLagging) {
      proxy.intercept = async (call, forward) => {
        if (!isLagging(call)) return forward();
        if (call.method === "eth_blockNumber") return { result: behind };
        const [request, tag] = call.params;
        if (Number(tag) > Number(behind)) return { error: { code: -32000, message: "not yet" } };
        return { result: await net.rpc("eth_call", request, tag === "latest" ? behind : tag) };
      };
    }
    async function stages() {
      const { state, checks } = await reader.status(id);
      return [state, checks[0].state];
    }

    it("waits for the block that one of them has shown", async () => {
      await payout.pay();
      let left = 2;
      balance((call) => isView(call, "getItem") && left-- > 0);
      expect(await stages()).to.eql(["paid", "proven"]);
    });

    it("settles for an older block that one of them gives as its head", async () => {
      await payout.pay();
      let heads = 0;
      balance(
        (call) => isView(call, "getItem") || (call.method === "eth_blockNumber" && ++heads === 2),
      );
      expect(await stages()).to.eql(["due", "open"]);
    });

    it("still answers if every view goes to the one that lags", async () => {
      await payout.pay();
      balance(({ method }) => method === "eth_call");
      expect(await stages()).to.eql(["due", "open"]);
    });

    it("ends `verify --wait` with the status that goes with its verdict", async () => {
      proxy.intercept = async (_call, forward) => {
        if (!reader.notes.some((note) => note.startsWith("Waiting"))) return forward();
        await payout.pay();
        // Once the verdict has been read, more views go to the one that lags than a status retries.
        let isRead = false;
        let left = 5;
        balance((next) => {
          if (isRead) return next.method === "eth_call" && left-- > 0;
          isRead = isView(next, "getCommittee");
          return false;
        });
        return forward();
      };
      const result = await reader.verify(id, { wait: true });
      expect(result).to.include({ verdict: "found", state: "paid" });
    });

    it("passes on the refusal of a node that gives no view at all", async () => {
      proxy.intercept = (call, forward) =>
        call.method === "eth_call" ? { error: { code: -32000, message: "no" } } : forward();
      await fails(stages(), "NODE_ERROR", /refused eth_call/);
    });
  });
});
