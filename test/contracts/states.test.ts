import { expect } from "chai";
import { getBytes } from "ethers";
import { PAYOUT, State, dueAt, endsAt, loadWorld, mineAt } from "../support/contract";
import { cancellation } from "../support/contract-signatures";
import { runCreation } from "../support/hardhat";

const FOR_EVER = { deadline: 2 ** 40 - 1 };

const ENTER = {
  None: async () => {},
  Requested: (w, terms) => w.as(w.owner).addItem(terms),
  Offered: (w, terms) => w.as(w.provider).confirmItem(terms),
  async Active(w, terms) {
    await ENTER.Requested(w, terms);
    await ENTER.Offered(w, terms);
  },
  async Removed(w, terms) {
    await ENTER.Active(w, terms);
    await w.as(w.owner).removeItem(terms);
  },
  async Paid(w, terms) {
    await ENTER.Active(w, terms);
    await mineAt(dueAt(terms));
    await w.prove(terms);
  },
  async Released(w, terms) {
    await ENTER.Active(w, terms);
    await mineAt(endsAt(terms));
    await w.as(w.provider).release([terms]);
  },
};

// Each call, with what it leads to from each state. A state that is left out must revert.
const CALLS = {
  addItem: [(w, terms) => w.as(w.owner).addItem(terms), { None: "Requested", Offered: "Active" }],
  confirmItem: [
    (w, terms) => w.as(w.provider).confirmItem(terms),
    { None: "Offered", Requested: "Active" },
  ],
  "countersignItem by the provider": [
    async (w, terms) =>
      w.as(w.provider).countersignItem(...(await w.signed(w.owner, terms, FOR_EVER))),
    { None: "Active", Requested: "Active", Offered: "Active" },
  ],
  "countersignItem by the owner": [
    async (w, terms) =>
      w.as(w.owner).countersignItem(...(await w.signed(w.provider, terms, FOR_EVER))),
    { None: "Active", Requested: "Active", Offered: "Active" },
  ],
  "declineItem by the owner": [(w, terms) => w.as(w.owner).declineItem(terms), { None: "Removed" }],
  "declineItem by the provider": [
    (w, terms) => w.as(w.provider).declineItem(terms),
    { None: "Removed" },
  ],
  "removeItem by the owner": [
    (w, terms) => w.as(w.owner).removeItem(terms),
    { Requested: "Removed", Offered: "Removed", Active: "Removed" },
  ],
  "removeItem by the provider": [
    (w, terms) => w.as(w.provider).removeItem(terms),
    { Offered: "Removed" },
  ],
  removeItemBySig: [
    async (w, terms) =>
      w.as(w.stranger).removeItemBySig(terms, ...(await cancellation(w, w.owner, terms))),
    { None: "Removed", Requested: "Removed", Offered: "Removed", Active: "Removed" },
  ],
  verifyAccess: [(w, terms) => w.open(terms), { Active: "Active" }, dueAt],
  itemFound: [(w, terms) => w.prove(terms), { Active: "Paid" }, dueAt],
  release: [
    (w, terms) => w.as(w.provider).release([terms]),
    { Offered: "Released", Active: "Released" },
    endsAt,
  ],
};

describe("contract: no call succeeds and does nothing", () => {
  let w;
  beforeEach(async () => (w = await loadWorld()));

  for (const [name, [call, outcomes, timeOf]] of Object.entries(CALLS)) {
    for (const [from, enter] of Object.entries(ENTER)) {
      const to = outcomes[from];
      it(`${name} when ${from} ${to ? `leads to ${to}` : "reverts"}`, async () => {
        const terms = await w.newTerms();
        await enter(w, terms);
        if (to && timeOf) await mineAt(timeOf(terms));
        if (to) await call(w, terms);
        else await w.reverts(call(w, terms), "WrongState", w.idOf(terms), State[from]);

        const state = to ?? from;
        expect(await w.stateOf(terms)).to.equal(State[state]);
        const { exposure } = await w.books();
        expect(exposure).to.equal(state === "Offered" || state === "Active" ? PAYOUT : 0n);
      });
    }
  }

  it("lets no stranger remove or release an item", async () => {
    const terms = await w.activate();
    await mineAt(endsAt(terms));
    await w.reverts(w.as(w.stranger).removeItem(terms), "NotParty");
    await w.reverts(w.as(w.stranger).declineItem(await w.newTerms()), "NotParty");
    await w.reverts(w.as(w.owner).release([terms]), "NotProvider", w.provider);
  });

  it("lets the owner cancel even when the item is due, and says who did", async () => {
    const terms = await w.dueItem();
    await expect(w.as(w.owner).removeItem(terms))
      .to.emit(w.contract, "ItemRemoved")
      .withArgs(w.idOf(terms), w.owner);
  });

  it("rejects ether that comes without a call", async () => {
    await expect(w.owner.sendTransaction({ to: w.contract, value: 1n })).to.be.reverted;
  });
});

describe("contract: the states of many items in one call", () => {
  it("has one byte for each id, in their order", async () => {
    const w = await loadWorld();
    const ids = [];
    for (const enter of Object.values(ENTER)) {
      const terms = await w.newTerms();
      await enter(w, terms);
      ids.push(w.idOf(terms));
    }
    const states = getBytes(await runCreation("ItemStates", w.contract.target, ids));
    expect([...states]).to.eql(Object.keys(ENTER).map((name) => State[name]));
  });
});
