import { expect } from "chai";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { eth, startNetwork } from "../../../support/network";
import { roleOn } from "../../../support/processes";
import { failAfterReceipt, startProxy } from "../../../support/servers";

describe("a node that fails during a deposit", () => {
  const defer = cleanups();
  let net;
  before(async () => {
    net = await startNetwork(defer, { size: 1, threshold: 1 });
  });
  const reserve = async () => (await net.provider.provider.status()).reserve;

  it("makes the library's error retryable only if no ether has gone out", async () => {
    const proxy = await startProxy(defer, net.rpcUrl);
    const client = await net.party({ signer: net.provider.signer, rpcUrl: proxy.url });
    const before = await reserve();

    failAfterReceipt(proxy);
    const late = await fails(client.provider.deposit(eth(1)), "NODE_UNREACHABLE");
    expect(late).to.include({ reason: "node-unreachable", retryable: false });
    expect(late.message).not.to.include("--rpc-url");

    const early = await fails(client.provider.deposit(eth(1)), "NODE_UNREACHABLE");
    expect(early).to.include({ reason: "node-unreachable", retryable: true });
    expect(await reserve()).to.equal(before + eth(1));
  });

  it("does the same for the command's error", async () => {
    const proxy = await startProxy(defer, net.rpcUrl);
    const provider = roleOn({ ...net, rpcUrl: proxy.url }, net.provider);
    const deposit = async () =>
      JSON.parse((await provider.run("provider deposit 1 --json")).stdout);
    const before = await reserve();

    failAfterReceipt(proxy);
    expect((await deposit()).error).to.include({ reason: "node-unreachable", retryable: false });
    expect((await deposit()).error).to.include({ reason: "node-unreachable", retryable: true });
    expect(await reserve()).to.equal(before + eth(1));
  });
});
