import { expect } from "chai";
import {
  DAY,
  PAYOUT,
  State,
  endsAt,
  eth,
  loadWorld,
  mineAt,
  nextAt,
  now,
  quietAt,
} from "../support/contract";

describe("contract: release", () => {
  let w, release;
  const RELIEF = (PAYOUT * 3n) / 4n;
  beforeEach(async () => {
    w = await loadWorld();
    release = (...items) => w.as(w.provider).release(items);
  });

  it("counts an item at a quarter after a third of its window, and at nothing after the filing period", async () => {
    const terms = await w.activate();
    const id = w.idOf(terms);
    await nextAt(quietAt(terms) - 1);
    await w.reverts(release(terms), "NotReleasable", id, quietAt(terms));
    await nextAt(quietAt(terms));
    await expect(release(terms)).to.emit(w.contract, "ItemReduced").withArgs(id);
    expect(await w.books()).to.include({ exposure: PAYOUT, relief: RELIEF });

    await w.reverts(release(terms), "NotReleasable", id, endsAt(terms));
    await nextAt(endsAt(terms) - 1);
    await w.reverts(release(terms), "NotReleasable", id, endsAt(terms));
    await nextAt(endsAt(terms));
    await expect(release(terms)).to.emit(w.contract, "ItemReleased").withArgs(id);
    expect(await w.books()).to.include({ exposure: 0n, relief: 0n, required: 0n });
    await expect(w.as(w.provider).withdraw(eth(1), w.provider)).to.changeEtherBalance(
      w.provider,
      eth(1),
    );
  });

  it("lowers the required reserve, but not the part for the largest payout", async () => {
    await w.as(w.provider).setRatio(5000);
    const items = [];
    for (let i = 0; i < 16; i++) items.push(await w.activate());
    await mineAt(quietAt(items.at(-1)));
    expect((await w.books()).required).to.equal(8n * PAYOUT + PAYOUT / 2n);
    await release(...items);
    expect((await w.books()).required).to.equal(2n * PAYOUT + PAYOUT / 2n);
    for (const terms of items.slice(1)) await w.as(w.owner).removeItem(terms);
    expect(await w.books()).to.include({ relief: RELIEF, required: PAYOUT / 8n + PAYOUT / 2n });
  });

  it("keeps a reduced item as the largest payout when a smaller one is promised", async () => {
    const large = await w.activate();
    await mineAt(quietAt(large));
    await release(large);
    await w.activate({ penalty: 1n });
    expect(await w.books()).to.include({ largestPayout: PAYOUT, relief: RELIEF });
  });

  it("reduces nothing at 100%, and counts reduced items in full on the way there", async () => {
    const first = await w.activate();
    const second = await w.activate();
    await mineAt(quietAt(second));
    await release(first);
    await w.as(w.provider).setRatio(10_000);
    expect(await w.books()).to.include({ relief: 0n, required: 2n * PAYOUT });
    await w.reverts(release(second), "NotReleasable", w.idOf(second), endsAt(second));
  });

  it("pays a reduced item in full, and starts its quiet time again", async () => {
    const terms = await w.activate({ maxPayouts: 2, repeatInterval: DAY });
    await mineAt(quietAt(terms));
    await release(terms);
    await expect(w.prove(terms)).to.changeEtherBalance(w.owner, terms.penalty);
    expect(await w.books()).to.include({ exposure: PAYOUT, relief: 0n });
    const again = (await now()) + 31 * DAY;
    await w.reverts(release(terms), "NotReleasable", w.idOf(terms), again);
  });

  it("ends an offer once it has expired, and never reduces one", async () => {
    const terms = await w.newTerms();
    await w.as(w.provider).confirmItem(terms);
    await w.reverts(release(terms), "NotReleasable", w.idOf(terms), terms.expiry);
    await nextAt(terms.expiry);
    await release(terms);
    expect(await w.stateOf(terms)).to.equal(State.Released);
  });

  it("takes a list whole or not at all", async () => {
    const terms = await w.activate();
    await mineAt(endsAt(terms));
    await w.reverts(release(terms, terms), "WrongState", w.idOf(terms), State.Released);
    expect(await w.stateOf(terms)).to.equal(State.Active);
    await w.reverts(release(), "ZeroAmount");
  });
});
