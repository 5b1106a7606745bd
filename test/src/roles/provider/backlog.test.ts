import { expect } from "chai";
import { grouped } from "../../../../src/infrastructure/database/engine/grouped";
import { createBacklog } from "../../../../src/roles/provider/agent/backlog";

const DAY = 86_400;
const LIMITS = { slots: 8, batchSize: 5_000, batchSeconds: 30, leastSpare: 360 };

/** Offers more than is checked, second by second. Returns the longest wait for a check. */
function flood(backlog, { rate, spare, seconds, from = { unchecked: 0, at: 0 } }) {
  let { unchecked, at } = from;
  let longest = 0;
  const pauses = [];
  for (const end = at + seconds; at < end; at++) {
    backlog.observe({ unchecked, uploads: 0, checked: 0 }, at);
    for (let offered = 0; offered < 5 * rate + 20; offered++) {
      const pause = backlog.admit(spare);
      if (pause === undefined) longest = Math.max(longest, ++unchecked / rate);
      else pauses.push(pause);
    }
    unchecked = Math.max(unchecked - rate, 0);
  }
  return { unchecked, at, longest, pauses };
}

describe("the agent's backlog", () => {
  for (const rate of [10, 40, 100]) {
    it(`holds what ${rate} checks a second get through within the offer's least expiry`, () => {
      const { longest, pauses } = flood(createBacklog(LIMITS), { rate, spare: DAY, seconds: 200 });
      expect(longest).to.be.within(LIMITS.leastSpare / 4, LIMITS.leastSpare);
      expect(new Set(pauses.map((it) => Number.isInteger(it) && it >= 1 && it <= 60))).to.eql(
        new Set([true]),
      );
    });
  }

  it("turns away a request whose own time is short, and takes one that can wait", () => {
    const backlog = createBacklog(LIMITS);
    const { longest } = flood(backlog, { rate: 10, spare: 120, seconds: 100 });
    expect(longest).to.be.within(20, 120);
    expect(backlog.admit(120)).to.be.above(0);
    expect(backlog.admit(DAY)).to.equal(undefined);
  });

  it("takes a burst of uploads when owners' requests have filled it", () => {
    const backlog = createBacklog(LIMITS);
    flood(backlog, { rate: 2, spare: DAY, seconds: 100 });
    expect(backlog.admit(DAY)).to.be.above(0);
    const answers = Array.from({ length: 1001 }, () => backlog.admit(DAY, true));
    expect(answers.findIndex((pause) => pause !== undefined)).to.equal(1000);
  });

  it("follows the rate down, and up again", () => {
    const backlog = createBacklog(LIMITS);
    const fast = flood(backlog, { rate: 100, spare: DAY, seconds: 100 });
    const slow = flood(backlog, { rate: 10, spare: DAY, seconds: 1_500, from: fast });
    expect(slow.unchecked).to.be.below(fast.unchecked / 5);
    const again = flood(backlog, { rate: 100, spare: DAY, seconds: 100, from: slow });
    expect(again.unchecked).to.be.closeTo(fast.unchecked, fast.unchecked / 10);
  });

  it("does not take an idle time for slow checks", () => {
    const backlog = createBacklog(LIMITS);
    const { at } = flood(backlog, { rate: 100, spare: DAY, seconds: 100 });
    backlog.observe({ unchecked: 0, uploads: 0, checked: 0 }, at + DAY);
    const answers = Array.from({ length: 4_000 }, () => backlog.admit(DAY));
    expect(new Set(answers)).to.eql(new Set([undefined]));
  });

  it("takes a thousand patient requests while no check ends, and no more", () => {
    const { unchecked } = flood(createBacklog({ ...LIMITS, leastSpare: 1 }), {
      rate: 0,
      spare: DAY,
      seconds: 100,
    });
    expect(unchecked).to.equal(1_000);
  });

  it("counts the full batches that are ahead", () => {
    const backlog = createBacklog(LIMITS);
    backlog.observe({ unchecked: 0, checked: 4_000 }, 0);
    expect(backlog.admit(0)).to.equal(undefined);
    backlog.observe({ unchecked: 0, checked: 50_000 }, 1);
    expect(backlog.admit(LIMITS.leastSpare)).to.be.above(0);
  });
});

describe("grouped calls", () => {
  it("share a call that begins after they came, and its failure", async () => {
    const groups = [];
    let late;
    const call = grouped(async (entries) => {
      groups.push(entries);
      if (entries.includes("a")) late = call("c").catch((error) => error.message);
      if (entries.includes("c")) throw new Error("no c");
      return groups.length;
    });
    expect(await Promise.all([call("a"), call("b")])).to.eql([1, 1]);
    expect(await late).to.equal("no c");
    expect(await call("d")).to.equal(3);
    expect(groups).to.eql([["a", "b"], ["c"], ["d"]]);
  });
});
