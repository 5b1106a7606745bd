import { expect } from "chai";
import { dataLength } from "ethers";
import { DAY, PAYOUT, PENALTY, dueAt, loadWorld, mineAt, now, quietAt } from "../support/contract";

describe("contract: exact figures", () => {
  let w;
  beforeEach(async () => (w = await loadWorld()));
  const eventsOf = async (sending, name) =>
    (await (await sending).wait()).logs.filter(({ fragment }) => fragment.name === name);

  it("rounds the floor and the required reserve up, also for a ten-thousandth of a wei", async () => {
    await w.as(w.provider).setRatio(9999);
    await w.activate();
    await w.activate({ penalty: 9999n });
    const { exposure, required } = await w.books();
    const shares = exposure * 9999n;
    expect([shares % 10_000n, (shares + PAYOUT) % 10_000n]).to.eql([1n, 1n]);
    expect(await w.contract.floorOf(w.provider)).to.equal(shares / 10_000n + 1n);
    expect(required).to.equal((shares + PAYOUT) / 10_000n + 1n);
  });

  it("keeps the exposure and its relief when the ratio rises", async () => {
    const terms = await w.activate();
    await mineAt(quietAt(terms));
    await w.as(w.provider).release([terms]);
    await w.as(w.provider).setRatio(2000);
    expect(await w.books()).to.include({ exposure: PAYOUT, relief: (3n * PAYOUT) / 4n });
  });

  it("logs the state and the terms of a proposal, and no byte more", async () => {
    const [{ data }] = await eventsOf(w.as(w.owner).addItem(await w.newTerms()), "ItemProposed");
    expect(dataLength(data)).to.equal(13 * 32);
  });

  it("logs no repayment of nothing once the funds have run out", async () => {
    const items = [await w.activate(), await w.dueItem()];
    await w.drain();
    for (const terms of items) await w.prove(terms);
    await w.contract.deposit(w.provider, { value: PENALTY / 100n });
    expect(await eventsOf(w.contract.payDebts(w.provider, 9), "DebtRepaid")).to.have.length(1);
  });

  it("opens no check within the grace of a promise that came after the revocation", async () => {
    const expiry = (await now()) + 365 * DAY;
    const terms = await w.newTerms({ condition: w.onDemand.target, expiry });
    await w.onDemand.connect(w.owner).revoke(w.idOf(terms));
    await mineAt((await now()) + 10 * DAY);
    await w.as(w.owner).addItem(terms);
    await w.as(w.provider).confirmItem(terms);
    const due = dueAt({ ...terms, expiry: (await now()) + 1 });
    await w.reverts(w.open(terms), "NotDue", due);
  });
});
