import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { cleanups } from "../../../support/cleanup";
import { POSTGRES, describeOnPostgres } from "../../../support/databases";
import { eth, runOracle, startNetwork } from "../../../support/network";
import { roleOn } from "../../../support/processes";

describeOnPostgres("all three roles on PostgreSQL", () => {
  const defer = cleanups();

  it("take a batch from its receipts to a payout and a release", async () => {
    const net = await startNetwork(defer, { size: 1, threshold: 1 });
    const [ofSite, ofOwner, ofOracle] = await Promise.all(
      [1, 2, 3].map(() => POSTGRES.freshUrl(defer)),
    );
    const site = await net.party({ databaseUrl: ofSite });
    const owner = await net.party({ databaseUrl: ofOwner });
    await runOracle(
      defer,
      await net.party({
        signer: net.oracles[0].signer,
        home: net.oracles[0].home,
        databaseUrl: ofOracle,
      }),
    );
    await site.provider.init({
      committee: net.committee,
      deposit: eth(1),
      origins: [net.site.url],
    });

    const out = join(defer.folder(), "receipts.jsonl");
    const terms = { owner: owner.address, expires: "1h", penalty: "0.05", grace: 0 };
    const entries = [1, 2, 3].map(() => ({ url: net.site.publish().url, ...terms }));
    await site.provider.batch({ entries, out });
    const { id } = await owner.import(JSON.parse(readFileSync(out, "utf8").split("\n")[1]));
    await net.advance(3601);
    expect(await owner.verify(id, { wait: true })).to.include({ verdict: "found", state: "paid" });

    const elsewhere = roleOn(net, site).with({ HOME: defer.folder(), DATABASE_URL: ofSite });
    expect((await elsewhere.json(`status ${id.slice(0, 10)}`)).state).to.equal("paid");
    await net.advance(100 * 86_400);
    expect(await site.provider.release()).to.include({ exposure: 0n });
    expect(existsSync(join(site.home, "forgetbond.db"))).to.equal(false);
  });
});
