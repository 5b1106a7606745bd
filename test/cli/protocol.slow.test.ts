import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { cleanups } from "../support/cleanup";
import { runOracle, startNetwork } from "../support/network";
import { roleOn } from "../support/processes";

describe("the command line: signatures, batches and conditions", () => {
  const defer = cleanups();
  let net, owner, provider, register;
  before(async () => {
    net = await startNetwork(defer, { size: 1, threshold: 1 });
    await runOracle(defer, net.oracles[0]);
    [owner, provider] = [roleOn(net, net.owner), roleOn(net, net.provider)];
    register = (flags, page = net.site.publish()) =>
      `register ${page.url} --expires 1y --penalty 0.05 --provider ${net.provider.address} --committee ${net.committee} --allow-private ${flags}`;
  });

  it("takes a revocable, site-wide item from a signature, through a batch, to a payout", async () => {
    const page = net.site.publish();
    const request = join(owner.home, "request.json");
    const { id } = await owner.json(
      register(`--sign --on-demand --site-wide --out ${request}`, page),
    );
    const row = {
      url: net.site.publish().url,
      owner: net.oracles[0].address,
      expires: "30d",
      penalty: 0.01,
    };
    writeFileSync(join(provider.home, "uploads.jsonl"), `${JSON.stringify(row)}\r\n`);
    const batch = `provider batch ${request} uploads.jsonl --allow-private`;
    await provider.refuses(batch, 1, /Nothing was sent.*request\.json.*--site-wide/);
    await provider.ok(
      `provider init --committee ${net.committee} --deposit 0 --site-wide ${net.site.url}`,
    );
    expect(await provider.ok(batch)).to.match(/promises 2 items, with up to 0.062 ETH/);

    const receipts = join(provider.home, "receipts");
    expect(readdirSync(receipts)).to.have.length(2).and.include(`${id}.json`);
    writeFileSync(join(receipts, "0-damaged.json"), "{}");
    const { code, stdout, stderr } = await owner.run(`import ${receipts} --allow-private`);
    expect([code, stdout, stderr].join()).to.match(/^1,Imported 2 items[^]*Error: .*0-damaged/);
    expect(stderr).to.include(`pays ${row.owner}, which is not your key`);
    expect(await owner.ok(`revoke ${id.slice(0, 10)}`)).to.match(
      /Revoked[^]*must now take the content offline\. If it is online after/,
    );
    expect(await provider.ok("provider takedowns")).to.include(page.url);
    await net.advance(3 * 86_400);
    page.remove();
    const verify = `verify ${id} --wait --at ${net.site.publish(page.body).url}`;
    expect(await owner.json(verify)).to.include({ verdict: "found", state: "paid" });
  });

  it("takes the provider's signature back to the owner, and an event to its attester", async () => {
    const flags = `--sign --event sold --attester ${net.provider.address} --max-payouts 2 --repeat-interval 1d`;
    const { id } = await owner.json(register(`${flags} --out request.json`));
    const offer = join(provider.home, "offer.json");
    const confirm = `provider confirm ${join(owner.home, "request.json")} --allow-private --any-terms`;
    expect(await provider.ok(`${confirm} --sign --deadline 1h --out ${offer}`)).to.match(
      /forgetbond import/,
    );
    await owner.ok(`import ${offer}`);
    expect(await owner.json(`agree ${id}`)).to.include({
      state: "active",
      maxPayouts: 2,
      repeatInterval: 86_400,
    });
    expect(await provider.ok("attest Sold")).to.match(/items whose attester is 0x/);
    expect((await net.owner.status(id)).state).to.equal("grace");
  });

  it("takes hours and inactivity, and one condition at a time", async () => {
    expect((await owner.json(register("--online weekends"))).condition.description).to.match(
      /sat-sun/,
    );
    const { id } = await owner.json(register("--inactive 30d"));
    const { checkedInAt } = await owner.json("check-in");
    expect((await net.owner.status(id)).condition.expiresAt).to.equal(checkedInAt + 30 * 86_400);
    await owner.refuses(register("--on-demand --inactive 1d"), 2, /one condition/);
    await owner.refuses(register("--event sold"), 2, /go together/);
  });
});
