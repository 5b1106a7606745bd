import { readdirSync } from "node:fs";
import { expect } from "chai";
import { until } from "../support/assertions";
import { cleanups } from "../support/cleanup";
import { BINARY, groupIsAlive, start, untilEnded } from "../support/processes";

/** A demo's daemons poll, so a busy machine slows it many times over. `untilEnded` finds a hang. */
const WHOLE_DEMO_MS = 900_000;

describe("the demo", () => {
  const defer = cleanups(afterEach);

  /** In a process group of its own, with a home and a temporary folder that must stay empty. */
  function play(...flags) {
    const folder = defer.folder();
    const env = { TMPDIR: folder, FORGETBOND_HOME: folder, FORGETBOND_CHAIN_ID: "1" };
    const demo = start(process.execPath, [BINARY, "demo", ...flags], {
      env,
      cwd: folder,
      detached: true,
    });
    defer(() => demo.stop());
    return { demo, folder };
  }

  it("pays for the page that stayed and not for the one that went, and leaves nothing behind", async () => {
    const { demo, folder } = play("--json");
    const { code, stdout, stderr } = await untilEnded(demo);
    expect(code, stderr).to.equal(0);
    const { deleted, online } = JSON.parse(stdout);
    expect(deleted.balanceChange).to.equal("0");
    expect(online.balanceChange).to.equal("50000000000000000");
    expect(stderr).to.match(
      /oracle \d: gone[^]*no penalty is paid[^]*oracle \d: found[^]*was paid 0.05 ETH/,
    );
    expect([groupIsAlive(demo.child.pid), readdirSync(folder)]).to.eql([false, []]);
  }).timeout(WHOLE_DEMO_MS);

  it("lets precision fall for each reader, and makes the key holder pay that kept a share", async () => {
    const { demo, folder } = play("degrade", "--json");
    const { code, stdout, stderr } = await untilEnded(demo);
    expect(code, stderr).to.equal(0);
    expect(JSON.parse(stdout)).to.eql({
      atOnce: {
        friend: { position: "exact", place: "exact" },
        shop: { position: "neighbourhood" },
        network: { place: "place-category" },
      },
      afterHours: { friend: { position: "neighbourhood", place: "exact" } },
      afterMonth: { shop: { position: "expired" }, network: { place: "place-category" } },
      afterYear: { network: { place: "expired" } },
      balanceChange: "10000000000000000",
    });
    expect([groupIsAlive(demo.child.pid), readdirSync(folder)]).to.eql([false, []]);
  }).timeout(WHOLE_DEMO_MS);

  it("gives a shop data while consent stands, and makes it pay for a copy that outlives that", async () => {
    const { demo, folder } = play("consent", "--json");
    const { code, stdout, stderr } = await untilEnded(demo);
    expect(code, stderr).to.equal(0);
    expect(JSON.parse(stdout)).to.deep.include({
      position: { south: 45.7, west: 4.8, north: 45.8, east: 4.9 },
      isRefused: true,
      isDeleted: true,
      balanceChange: "50000000000000000",
    });
    expect(stderr).to.match(
      /Imported[^]*resale: refused[^]*marketing: waiting[^]*reads review: \["The bread[^]*No consent stands[^]*proved 1 violation[^]*stands behind each answer/,
    );
    expect([groupIsAlive(demo.child.pid), readdirSync(folder)]).to.eql([false, []]);
  }).timeout(WHOLE_DEMO_MS);

  it("cleans up when it is interrupted", async () => {
    const { demo, folder } = play();
    await demo.prints(/puts up a reserve/);
    expect((await demo.stop("SIGINT")).code).to.equal(1);
    expect([groupIsAlive(demo.child.pid), readdirSync(folder)]).to.eql([false, []]);
  });

  it("takes its daemons with it even when it is killed", async () => {
    const { demo } = play();
    await demo.prints(/puts up a reserve/);
    expect(groupIsAlive(demo.child.pid)).to.equal(true);
    await demo.stop("SIGKILL");
    await until(() => !groupIsAlive(demo.child.pid));
  });
});
