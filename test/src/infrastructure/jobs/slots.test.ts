import { expect } from "chai";
import { createSlots } from "../../../../src/infrastructure/jobs/slots";
import { cleanups } from "../../../support/cleanup";
import { machineClock } from "../../../support/faults";

describe("the slots of one kind of job", () => {
  const defer = cleanups(afterEach);
  let machine;
  beforeEach(() => (machine = machineClock(defer)));
  const job = (deadline, lane = "") => ({ key: `${deadline}`, deadline, lane });
  const aborted = (runs) => runs.map(({ signal }) => signal.aborted);

  it("are left by slow runs, of which the least urgent gives way to an earlier deadline", () => {
    const slots = createSlots({ slots: 2, most: 3 });
    const runs = [20, 30].map((deadline) => slots.take(job(deadline)));
    expect(slots.take(job(1))).to.equal("no room");
    machine.pass(2);
    runs.push(slots.take(job(25)));
    machine.pass(2);
    expect(slots.take(job(30))).to.equal("no room");
    runs.push(slots.take(job(1)));
    expect(aborted(runs)).to.eql([false, true, false, false]);
  });

  it("give a job a minute of its own after a minute, however urgent those that hold them all", () => {
    const slots = createSlots({ slots: 1, most: 2 });
    const runs = [1, 2].map((deadline) => (machine.pass(2), slots.take(job(deadline))));
    machine.pass(60);
    const late = slots.take(job(9));
    expect(aborted([...runs, late])).to.eql([false, true, false]);
    machine.pass(2);
    expect([slots.take(job(2)), late.signal.aborted]).to.eql(["not this one", false]);
    machine.pass(60);
    slots.take(job(2));
    machine.pass(60);
    expect([late.signal.aborted, slots.take(job(9))]).to.eql([true, "not this one"]);
  });

  it("interrupt nothing where no more slow runs are allowed than slots", () => {
    const slots = createSlots({ slots: 1 });
    slots.take(job(9));
    machine.pass(600);
    expect(slots.take(job(1))).to.equal("no room");
  });

  it("keep a lane to its width, and leave all others free", () => {
    const slots = createSlots({ slots: 9, laneWidth: 2 });
    const runs = [10, 20].map((deadline) => slots.take(job(deadline, "site")));
    expect(slots.fullLanes()).to.eql([{ lane: "site", deadline: 0 }]);
    machine.pass(2);
    expect(slots.fullLanes()).to.eql([{ lane: "site", deadline: 20 }]);
    expect(slots.take(job(20, "site"))).to.equal("not this one");

    const [late, other, urgent] = [30, 40, 5].map((deadline) => slots.take(job(deadline)));
    late.enter("site", 30);
    other.enter("another site", 40);
    urgent.enter("site", 5);
    expect(aborted([...runs, late, other, urgent])).to.eql([false, true, true, false, false]);
    expect([late.lane, runs[1].lane]).to.eql(["site", "site"]);
    urgent.leaveLane();
    expect(slots.fullLanes()).to.eql([]);
  });
});
