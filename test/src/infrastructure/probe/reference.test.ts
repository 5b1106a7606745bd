import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { fingerprintFile } from "../../../../src";
import { comparePicture, readPicture } from "../../../../src/infrastructure/probe/image/match";
import { distance } from "../../../../src/infrastructure/probe/image/pdq";

// Images and hashes from Meta's ThreatExchange project, which are not part of this repository.
const folder = process.env.PDQ_DATA;

(folder ? describe : describe.skip)("PDQ against the reference data in $PDQ_DATA", () => {
  const names = () => readdirSync(folder).filter((name) => name.endsWith(".jpg"));

  it("is within 10 bits of each reference hash whose quality is 80 or more", async () => {
    const rows = readFileSync(join(folder, "expected.csv"), "utf8").trim().split(/\r?\n/).slice(1);
    const featureless = [];
    for (const [name, expected] of rows.map((row) => row.split(","))) {
      const { pdq, pdqQuality = 0 } = await fingerprintFile(join(folder, name));
      if (pdqQuality < 80) featureless.push(name);
      else expect(distance(pdq, expected), name).to.be.at.most(10);
    }
    expect(featureless).to.have.members(["small.jpg", "q0003.jpg"]);
  });

  it("matches every edit of the bridge with every other, and no two other pictures", async () => {
    const pictures = await Promise.all(
      names().map((name) => readPicture(readFileSync(join(folder, name)))),
    );
    for (const name of names()) {
      const print = await fingerprintFile(join(folder, name));
      if (!print.pdq) continue;
      const matches = names().filter((_, index) => comparePicture(pictures[index], print).isMatch);
      const isBridge = (it) => it.startsWith("bridge");
      expect(matches, name).to.eql(isBridge(name) ? names().filter(isBridge) : [name]);
    }
  });
});
