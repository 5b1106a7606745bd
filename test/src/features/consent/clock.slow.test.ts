import { expect } from "chai";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { startExchange } from "../../../support/consent";
import { DAY } from "../../../support/degrade";
import { machineClock } from "../../../support/faults";
import { startNetwork } from "../../../support/network";

describe("a consent server whose date is ahead of the chain", () => {
  const defer = cleanups();

  it("says yes to nobody until the date is right", async () => {
    const machine = machineClock(defer);
    const net = await startNetwork(defer, { size: 1, threshold: 1 });
    const exchange = await startExchange(defer, net);
    const shop = await exchange.service();
    const owner = await exchange.owner();
    const asked = await owner.askedBy(shop, "email");
    await owner.grant(asked);

    machine.jump(DAY);
    await fails(shop.check(asked), "SERVER_ERROR", /behind the chain/);
    machine.jump(-DAY);
    expect((await shop.check(asked)).allowed).to.equal(true);
  });
});
