import { expect } from "chai";
import { createClock } from "../../../../src/core/daemon/clock";
import { cleanups } from "../../../support/cleanup";
import { machineClock } from "../../../support/faults";

const HOUR = 3600;
const DAY = 86_400;
const YEAR = 365 * 86_400;

describe("a daemon's clock", () => {
  const defer = cleanups(afterEach);
  let machine, start, head;
  beforeEach(() => {
    machine = machineClock(defer);
    start = head = Math.floor(Date.now() / 1000);
  });
  async function clockOf(stored, { isRead = true } = {}) {
    const clock = createClock({ isLocal: false, pollMs: 2000, time: async () => head }, stored);
    if (isRead) await clock.read();
    return clock;
  }
  async function mine(clock) {
    machine.pass(12);
    head += 12;
    await clock.read();
  }
  function expectAt(clock, node, now, latest = now) {
    expect(clock.node).to.equal(node);
    expect(clock.now - start).to.be.closeTo(now, 5);
    expect(clock.latest - start).to.be.closeTo(latest, 5);
  }

  for (const skew of [YEAR, -YEAR]) {
    it(`goes by the chain when the date is off by ${skew} s, also once the node is gone`, async () => {
      machine.jump(skew);
      const clock = await clockOf();
      await mine(clock);
      expectAt(clock, "live", 12);
      expect(clock.skew).to.be.closeTo(skew, 5);
      machine.pass(DAY);
      expectAt(clock, "silent", 12 + DAY);
      const restarted = await clockOf(clock.toStored(), { isRead: false });
      machine.pass(120);
      expect(restarted.latest - start).to.be.closeTo(132 + DAY, 5);
      expect(restarted.earliest - start).to.be.closeTo(132 + DAY + Math.min(skew, 0), 5);
    });
  }

  it("counts on while a node repeats one block, and does not believe it after a restart", async () => {
    const clock = await clockOf();
    machine.pass(HOUR);
    await clock.read();
    expectAt(clock, "behind", HOUR);
    expect(clock.skew).to.equal(0);
    const restarted = await clockOf(clock.toStored());
    await mine(restarted);
    expectAt(restarted, "behind", HOUR + 12);
  });

  it("takes a date that jumps without a node as the latest time, and not as the time", async () => {
    const clock = await clockOf();
    machine.pass(HOUR);
    machine.jump(YEAR);
    expectAt(clock, "silent", HOUR, HOUR + YEAR);
  });

  it("comes back from a node's false future, also if that was stored", async () => {
    head += YEAR;
    const clock = await clockOf();
    const stored = clock.toStored();
    expect(clock.skew).to.be.closeTo(-YEAR, 5);
    head -= YEAR;
    await clock.read();
    for (const it of [clock, await clockOf(stored)]) expectAt(it, "live", 0);
  });

  it("is not sure of a time that the node alone gives, also after a restart", async () => {
    const clock = await clockOf();
    head += YEAR;
    await mine(clock);
    const restarted = await clockOf(clock.toStored(), { isRead: false });
    for (const it of [clock, restarted]) expect(it.earliest - start).to.be.closeTo(12, 5);
    head -= YEAR;
    await mine(clock);
    expect(clock.setbacks).to.equal(1);
  });

  it("stays sure of the time when the date alone falls back", async () => {
    const clock = await clockOf();
    machine.jump(-YEAR);
    machine.pass(DAY);
    head += DAY;
    await mine(clock);
    expect(clock.earliest - start).to.be.closeTo(DAY + 12, 5);
  });

  it("gives a node two minutes at the start, before it goes by a date that has changed", async () => {
    const stored = (await clockOf()).toStored();
    machine.jump(YEAR);
    const clock = await clockOf(stored, { isRead: false });
    expectAt(clock, "silent", 0);
    machine.pass(120);
    expectAt(clock, "silent", 120, 120 + YEAR);
  });

  it("is not early by a date that is a few minutes fast", async () => {
    machine.jump(300);
    const clock = await clockOf();
    await mine(clock);
    expectAt(clock, "live", 12, 312);
    expect(clock.skew).to.equal(0);
  });
});
