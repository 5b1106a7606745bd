import { expect } from "chai";
import { id as hashText } from "ethers";
import { createFollower } from "../../../../src/infrastructure/chain/logs/follower";
import { connectNode } from "../../../../src/infrastructure/chain/rpc/node";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { startNetwork } from "../../../support/network";
import { startProxy } from "../../../support/servers";

describe("the log follower", () => {
  const defer = cleanups();
  let net, proxy, follower, cursor;
  const emit = (name) => net.owner.raw.listOracle(hashText("key"), name);
  before(async () => (net = await startNetwork(defer, { size: 1, threshold: 1 })));
  beforeEach(async () => {
    await net.advance(7200);
    proxy = await startProxy(defer, net.rpcUrl);
    const node = await connectNode(proxy.url);
    defer(() => node.rpc.destroy());
    const topic = net.owner.raw.interface.getEvent("OracleListed").topicHash;
    follower = createFollower({ node, address: net.contract, topic, lookback: 3600 });
    cursor = undefined;
  });

  async function catchUp() {
    const names = [];
    for (let step; (step = await follower.next(cursor)); cursor = step.cursor) {
      names.push(...step.logs.map((log) => net.owner.raw.interface.parseLog(log).args.endpoint));
    }
    return names;
  }

  it("starts within its lookback, and then reads each log once", async () => {
    await emit("too old");
    await net.advance(3700);
    await emit("a");
    await net.rpc("hardhat_mine", "0x25");
    expect(await catchUp()).to.eql(["a"]);
    await emit("b");
    expect(await catchUp()).to.eql(["b"]);
    expect(await catchUp()).to.eql([]);
  });

  it("skips what has become too old while it was away", async () => {
    await catchUp();
    await emit("missed");
    await net.advance(3700);
    await emit("fresh");
    expect(await catchUp()).to.eql(["fresh"]);
  });

  it("narrows its range until the node accepts it", async () => {
    proxy.intercept = ({ method, params }, forward) =>
      method === "eth_getLogs" && params[0].toBlock - params[0].fromBlock >= 5
        ? { error: { code: -32602, message: "range too wide" } }
        : forward();
    const names = Array.from({ length: 23 }, (_, i) => `log ${i}`);
    for (const name of names) await emit(name);
    await net.rpc("hardhat_mine", "0x10");
    expect(await catchUp()).to.eql(names);
  });

  it("loses nothing to a node that lags, and answers a range with no logs and no error", async () => {
    await catchUp();
    await emit("new");
    proxy.intercept = ({ method, params }, forward) => {
      if (method !== "eth_getLogs") return forward();
      return params[0].blockHash ? { error: { message: "unknown block" } } : { result: [] };
    };
    await fails(catchUp(), "NODE_ERROR");
    proxy.intercept = (_call, forward) => forward();
    expect(await catchUp()).to.eql(["new"]);
  });

  it("reads the blocks that replaced its cursor in a reorganisation", async () => {
    const snapshot = await net.rpc("evm_snapshot");
    await emit("dropped");
    await catchUp();
    await net.rpc("evm_revert", snapshot);
    await emit("replacement");
    await emit("next");
    expect(await catchUp()).to.eql(["replacement", "next"]);
  });
});
