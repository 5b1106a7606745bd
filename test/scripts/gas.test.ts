import { expect } from "chai";
import { excesses } from "../../scripts/gas/limits";
import snapshot from "../../scripts/gas/snapshot.json";

describe("the check on gas", () => {
  it("passes the snapshot, and fails one gas more, a new step and a missing one", () => {
    expect(excesses(snapshot, snapshot)).to.eql([]);
    expect(excesses({ ...snapshot, batch: snapshot.batch + 1 }, snapshot).join()).to.match(
      /^batch .* snapshot/,
    );
    expect(excesses({ ...snapshot, added: 1 }, snapshot)).to.have.length(1);
    expect(excesses({ ...snapshot, revoke: undefined }, snapshot)).to.have.length(1);
  });

  it("fails a figure above its target, even if the snapshot was raised", () => {
    const raised = { ...snapshot, addItem: 98_001 - snapshot.confirmItem };
    expect(excesses(raised, raised)).to.eql([
      "addItem + confirmItem costs 98001, above its target of 98000.",
    ]);
  });
});
