import { join } from "node:path";
import { expect } from "chai";
import { makePlan } from "../../scripts/simulation/plan";
import { ROOT, start } from "../support/processes";

describe("the fault simulation", () => {
  it("draws the same plan from the same seed, and another from another", () => {
    const size = { items: 50, kills: 20 };
    expect(makePlan(7, size)).to.eql(makePlan(7, size));
    expect(makePlan(7, size)).not.to.eql(makePlan(8, size));
  });

  it("pays each violation once and loses nothing, through kills, reorgs and a faulty node", async () => {
    const script = ["-r", "ts-node/register", join(ROOT, "scripts", "simulate.ts")];
    const flags = "--seed 1 --items 16 --kills 8 --json".split(" ");
    const { code, stdout, stderr } = await start(process.execPath, [...script, ...flags], {
      cwd: ROOT,
    }).done;
    expect(stdout, stderr).not.to.equal("");
    const { findings, counts } = JSON.parse(stdout);
    expect(Object.values(findings).flat()).to.eql([]);
    expect(counts.kills).to.eql({ provider: 4, watcher: 2, oracle: 2 });
    expect(code).to.equal(0);
    // The script has a shorter limit of its own, and cleans up when it reaches that.
  }).timeout(480_000);
});
