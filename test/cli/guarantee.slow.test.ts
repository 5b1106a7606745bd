import { join } from "node:path";
import { expect } from "chai";
import { cleanups } from "../support/cleanup";
import { startNetwork } from "../support/network";
import { roleOn } from "../support/processes";

describe("the guarantee at the command line", () => {
  const defer = cleanups();

  it("refuses less than --min-guarantee, and shows a promise that bound at less", async () => {
    const net = await startNetwork(defer, { size: 1, threshold: 1 });
    const owner = roleOn(net, net.owner);
    const out = join(defer.folder(), "request.json");
    const register = (minimum) =>
      owner.spawn(
        `register ${net.site.publish().url} --expires 30d --penalty 0.05 --provider ${net.provider.address} --committee ${net.committee} --allow-private --sign --out ${out} --min-guarantee ${minimum}`,
      ).done;

    const refusal = await register("0.01");
    expect(refusal.code).to.equal(1);
    expect(refusal.stderr).to.include("pass --min-guarantee 0.005.");
    const { stdout } = await register("0.005");
    expect(stdout).to.include("Nothing is guaranteed yet.");

    const [id] = /0x\w{64}/.exec(stdout);
    await (await net.provider.raw.setRatio(100)).wait();
    await net.provider.provider.confirm(JSON.parse(await net.owner.request(id)));
    const status = await owner.spawn(`status ${id}`).done;
    expect(status.stdout).to.match(/Warning: The provider lowered its ratio to 1%/);
    expect(status.stdout).to.match(/guaranteed +0.0005 ETH \(less than agreed\)/);
  });
});
