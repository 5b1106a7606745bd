import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { openSession } from "../../../../src/core/session/session";
import { registerAll } from "../../../../src/tools/bulk/register";
import { readRows } from "../../../../src/tools/bulk/rows";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { eth, startNetwork } from "../../../support/network";
import { roleOn } from "../../../support/processes";
import { failAfterReceipt, startProxy } from "../../../support/servers";

describe("a node that fails after a transaction", () => {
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

  it("counts what a bulk registration sends with a sender of its own", async () => {
    const { rpcUrl, contract, committee } = net;
    const { home, signer } = net.owner;
    let commits = 0;
    const onCommit = () => commits++;
    const session = await openSession({
      rpcUrl,
      contract,
      home,
      signer,
      allowPrivate: true,
      onCommit,
    });
    defer(() => session.close());
    const path = join(defer.folder(), "rows.csv");
    writeFileSync(path, `url,expires,penalty\n${net.site.publish().url},30d,0.01\n`);
    const rows = await readRows(path, { defaultsFor: () => ({}), notify: () => {} });
    await registerAll(session, rows, { provider: net.provider.address, committee });
    expect(commits).to.equal(1);
  });
});
