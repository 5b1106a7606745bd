import { cpSync, existsSync, readFileSync, readdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { encryptKeystoreJson } from "ethers";
import { openDatabase } from "../../src/infrastructure/database/database";
import { saveItem } from "../../src/infrastructure/database/tables/items";
import { backUp, restore, writeFiles } from "../src/tools/backup/fixture";
import { startAgent } from "../support/agent";
import { until } from "../support/assertions";
import { cleanups } from "../support/cleanup";
import { PENALTY, runQuietOracle, startNetwork } from "../support/network";
import { role, roleOn } from "../support/processes";
import { sampleRecord } from "../support/records";
import { deadUrl } from "../support/servers";

const PASSWORD = "a test password";

describe("backups and evidence, from end to end", () => {
  const defer = cleanups();
  let net;
  before(async () => (net = await startNetwork(defer, { size: 1, threshold: 1 })));

  it("restores onto an empty machine, and claims there for an item and for a receipt", async () => {
    await runQuietOracle(defer, net.oracles[0]);
    const by = await net.party();
    const single = await net.active({ by });
    const batched = await net.requested({ by, sign: true });
    const receipts = defer.folder();
    await net.provider.provider.batch({ entries: [batched.request], out: receipts });
    await by.import(JSON.parse(readFileSync(join(receipts, `${batched.id}.json`), "utf8")));
    writeFiles(by.home, {
      "keys/default.json": await encryptKeystoreJson(by.signer, PASSWORD, { scrypt: { N: 1024 } }),
      "config.json": JSON.stringify({ rpcUrl: net.rpcUrl, contract: net.contract }),
    });

    const stick = defer.folder();
    const { out, items } = await role({ HOME: by.home, PASSWORD }, stick).json("backup");
    expect([items, readdirSync(stick)]).to.eql([2, [out]]);
    expect(statSync(join(stick, out)).mode & 0o777).to.equal(0o600);

    // The file and its password are all that this machine has.
    const empty = role({ HOME: join(defer.folder(), "home") }, stick);
    await empty.refuses(`restore ${out}`, 1, /FORGETBOND_PASSWORD_FILE/);
    expect(existsSync(empty.home)).to.equal(false);
    const owner = empty.with({ PASSWORD });
    expect(await owner.ok(`restore ${out}`)).to.match(/Added to .*: 2 items and 2 files/);

    await net.advance(3601);
    const before = await by.balance();
    for (const { id } of [single, batched]) {
      const claimed = await owner.json(`verify ${id} --allow-private`);
      expect(claimed).to.include({ verdict: "found", state: "paid" });
    }
    expect((await by.balance()) - before).to.be.within((19n * PENALTY) / 10n, 2n * PENALTY);
  });

  it("exits 1 for a damaged item, once the others are saved", async () => {
    const home = defer.folder();
    const bad = { ...sampleRecord(), opening: sampleRecord().opening };
    const db = await openDatabase(join(home, "forgetbond.db"));
    for (const record of [bad, sampleRecord()]) await saveItem(db, record);
    await db.destroy();
    const { code, stdout, stderr } = await role({ HOME: home, PASSWORD }, home).run(
      "backup --json",
    );
    expect([code, JSON.parse(stdout).items]).to.eql([1, 1]);
    expect(stderr).to.include(`lacks 1 damaged item (${bad.id.slice(0, 12)})`);
  });

  it("exports evidence, which a stranger checks with no home, key or contract", async () => {
    const { id } = await net.active();
    const { out, summary, digest } = await roleOn(net, net.owner).json(
      `evidence export ${id.slice(0, 10)}`,
    );
    const desk = defer.folder();
    for (const name of [out, summary]) cpSync(join(net.owner.home, name), join(desk, name));
    const stranger = role({ HOME: join(desk, "home"), RPC_URL: net.rpcUrl }, desk);
    const bundle = JSON.parse(readFileSync(join(desk, out), "utf8"));
    bundle.terms.penalty += "0";
    writeFileSync(join(desk, "forged.json"), JSON.stringify(bundle));

    const alone = join(defer.folder(), out);
    cpSync(join(desk, out), alone);

    const [withoutPage, genuine, forged, unchecked] = await Promise.all([
      stranger.ok(["evidence", "verify", alone]),
      stranger.ok(`evidence verify ${out}`),
      stranger.run("evidence verify forged.json --json"),
      stranger.run(`evidence verify ${out} --rpc-url ${await deadUrl()}`),
    ]);
    expect(genuine).to.include("The bundle is genuine").and.include(digest);
    expect(genuine).to.include(`${summary} is its summary`);
    expect(withoutPage).to.include("No copy of the summary was checked");
    const { verdict, tampered } = JSON.parse(forged.stdout);
    expect([forged.code, verdict, tampered[0].field]).to.eql([1, "tampered", "terms.penalty"]);
    expect(unchecked.code).to.equal(1);
    expect(unchecked.stdout).to.match(/^Could not be checked:[^]*cannot be reached/);
    expect(readdirSync(desk)).to.have.members([out, summary, "forged.json"]);
  });

  it("lets a provider's agent keep, on an empty machine, a promise that it made on another", async () => {
    const lost = await net.newProvider();
    const agent = await startAgent(defer, net, { client: lost });
    const { id, page } = await agent.register();
    const { out } = await backUp(defer, { home: lost.home });
    await agent.stop();

    const home = defer.folder();
    await restore(out, { home });
    const client = await net.party({ home, signer: lost.signer });
    const { hooks } = await startAgent(defer, net, { client });
    await net.advance(3601);
    const { url } = await until(() => hooks.of("delete", id)[0]);
    expect(url).to.equal(page.url);
  });
});
