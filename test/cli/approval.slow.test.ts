import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { cleanups } from "../support/cleanup";
import { eth, startNetwork } from "../support/network";
import { roleOn } from "../support/processes";

describe("the command line on a chain that is not local", () => {
  const defer = cleanups();
  let net, provider;
  const COST = /Deposit 0.5 ETH.*chain 11155111.*0.5\sETH\sand\sup\sto\s0.000\d+\sETH\sin\sgas/s;
  const reserve = async () => (await net.provider.provider.status()).reserve;

  before(async () => {
    net = await startNetwork(defer, { chainId: 11_155_111, size: 1, threshold: 1 });
    provider = roleOn(net, net.provider);
  });

  it("shows the cost and sends nothing when nobody can be asked", async () => {
    const message = await provider.refuses("provider deposit 0.5", 1, /Pass --yes/, "y\n");
    expect(message).to.match(COST);
    expect(await reserve()).to.equal(eth(1));
  });

  it("asks on a terminal, and takes only a yes for a yes", async () => {
    for (const [reply, code, added] of [
      ["\n", 1, 0n],
      ["no\n", 1, 0n],
      ["\u0003", 1, 0n],
      ["y\n", 0, eth(0.5)],
    ]) {
      const before = await reserve();
      const running = provider.onTerminal("provider deposit 0.5");
      await running.prints(/Go ahead\? \[y\/N\]/);
      running.child.stdin.write(reply);
      expect((await running.done).code, running.stderr).to.equal(code);
      expect(running.stderr).to.match(COST);
      expect((await reserve()) - before).to.equal(added);
    }
  });

  it("goes ahead with --yes, and keeps the cost off stdout", async () => {
    const { stdout, stderr } = await provider.run("provider deposit 0.5 --yes --json");
    expect(JSON.parse(stdout).reserve).to.equal(`${await reserve()}`);
    expect(stderr).to.match(COST);
  });

  it("shows a provider what it is about to promise", async () => {
    const { request, page } = await net.requested();
    writeFileSync(join(provider.home, "request.json"), JSON.stringify(request));
    const { code, stderr } = await provider.run("provider confirm request.json --allow-private");
    expect(code).to.equal(1);
    expect(stderr)
      .to.match(/^Covers exactly the bytes.*\nError: .*--yes/)
      .and.include(page.url)
      .and.include("pay up to 0.051 ETH");
    expect((await net.provider.list()).total).to.equal(0);
  });

  it("asks once before an oracle starts to spend gas, and moves no clock", async () => {
    await roleOn(net, net.oracles[0]).refuses("oracle run", 1, /will pay gas.*--yes/);
    await provider.refuses("devnet advance 1h", 1, /not a local chain/);
  });
});
