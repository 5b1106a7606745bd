import { expect } from "chai";
import { inRanges } from "../../../../src/infrastructure/chain/logs/block-range";

describe("ranges of logs", () => {
  it("widen over quiet blocks, and narrow after a crowded answer", async () => {
    const logsIn = (block) => (block < 1_000 ? 0 : 100);
    const read = inRanges(
      async ({ fromBlock, toBlock }) => {
        const blocks = Array.from({ length: toBlock - fromBlock + 1 }, (_, at) => fromBlock + at);
        return blocks.flatMap((block) => Array(logsIn(block)).fill(block));
      },
      { first: 20, most: 200 },
    );
    const lengths = [];
    const logs = [];
    for (let next = 0; next < 2_000; next += lengths.at(-1)) {
      const answer = await read(next, 1_999);
      lengths.push(answer.reached - next + 1);
      logs.push(answer.logs.length);
    }
    expect([lengths[0], Math.max(...lengths), lengths.at(-2)]).to.eql([20, 200, 25]);
    expect(logs.reduce((sum, count) => sum + count)).to.equal(100_000);
  });
});
