import { expect } from "chai";
import { id as hashText } from "ethers";
import { committeeId } from "../../src/protocol/committee";
import {
  DAY,
  FEE,
  HOUR,
  Mode,
  PAYOUT,
  PENALTY,
  State,
  closesAt,
  dueAt,
  endsAt,
  loadWorldOf,
  mineAt,
  nextAt,
  now,
} from "../support/contract";
import { provider as chain } from "../support/hardhat";

/** An item's share of the floor, at the ratio of 10%. */
const SHARE = PAYOUT / 10n;
/** What fees are sized for under revision 2. */
const REPORT_GAS = 250_000n;

/** Plays one attack on both bytecodes. `works` and `fails` get what `play` returns. */
function attack(name, { play, works, fails }) {
  describe(`contract: the attack in which ${name}`, () => {
    for (const [revision, outcome, check] of [
      [2, "works", works],
      [3, "fails", fails],
    ]) {
      it(`${outcome} on revision ${revision}`, async () => {
        const w = await loadWorldOf(revision);
        await check(w, await play(w));
      });
    }
  });
}

const copiesOf = (terms, count) =>
  Array.from({ length: count }, (_, copy) => ({ ...terms, subject: hashText(`copy ${copy}`) }));

/** A committee of the provider alone. */
async function puppet(w, fee) {
  const members = [w.provider.address];
  await w.contract.createCommittee(members, 1, fee);
  return committeeId({ members, threshold: 1, fee });
}

// The terms of the provider's own items, which cost as much as the honest ones, and who judges them.
const DRAINS = {
  "a puppet committee": async (w) => [
    { committee: await puppet(w, 0n), penalty: PAYOUT },
    [w.provider],
  ],
  "an honest committee": async (w) => [{}, w.oracles.slice(0, 2)],
  "a committee's fee": async (w) => [
    { committee: await puppet(w, PAYOUT - 1n), penalty: 1n },
    [w.provider],
  ],
};

for (const [way, stage] of Object.entries(DRAINS)) {
  attack(`a provider takes back its reserve through ${way}`, {
    async play(w) {
      const [overrides, judges] = await stage(w);
      const honest = await w.newTerms();
      const own = copiesOf({ ...honest, owner: w.provider.address, ...overrides }, 12);
      const { receipts } = await w.commit([...own, honest, ...copiesOf(honest, 87)], {
        worth: () => PAYOUT,
        largestPayout: PAYOUT,
      });
      await w.drain();
      await mineAt(dueAt(honest));
      for (const [leaf, terms] of own.entries()) {
        const reports = await Promise.all(judges.map((judge) => w.report(judge, terms)));
        await w.as(w.provider).itemFoundInBatch(terms, receipts[leaf], reports);
      }
      return w.as(w.stranger).itemFoundInBatch(honest, receipts[12], await w.reports(honest));
    },
    async works(w, claim) {
      await expect(claim).to.changeEtherBalance(w.owner, 0);
      expect(await w.contract.debtOf(w.provider, w.owner)).to.equal(PENALTY);
      expect((await w.books()).reserve).to.equal(0n);
    },
    async fails(w, claim) {
      await expect(claim).to.changeEtherBalance(w.owner, SHARE);
      expect((await w.books()).reserve).to.equal(87n * SHARE);
    },
  });
}

/** Leaves the owner with a debt, and returns it with the rival's item, which is due. */
async function oweOwner(w) {
  const first = await w.activate({ ownedBy: w.stranger });
  const honest = await w.activate();
  const later = await w.dueItem({ ownedBy: w.rival });
  await w.drain();
  await w.prove(first);
  await w.prove(honest);
  return { later, debt: await w.contract.debtOf(w.provider, w.owner) };
}

const claimFor = (w, creditor) => w.as(w.provider).claimPending(w.provider, creditor);

attack("a later violation takes a fresh deposit before an older debt", {
  async play(w) {
    const { later, debt } = await oweOwner(w);
    await w.contract.deposit(w.provider, { value: debt });
    return { proof: await w.prove(later), debt };
  },
  async works(w, { proof, debt }) {
    await expect(proof).to.changeEtherBalance(w.rival, debt);
    await w.reverts(claimFor(w, w.owner), "NothingToClaim");
  },
  async fails(w, { proof, debt }) {
    await expect(proof).to.changeEtherBalance(w.rival, SHARE);
    await expect(claimFor(w, w.owner)).to.changeEtherBalance(w.owner, debt);
  },
});

attack("a staged debt takes a fresh deposit before an older debt", {
  async play(w) {
    const { later, debt } = await oweOwner(w);
    await w.prove(later);
    await w.contract.deposit(w.provider, { value: debt });
    return debt;
  },
  async works(w, debt) {
    await expect(claimFor(w, w.rival)).to.changeEtherBalance(w.rival, debt);
    await w.reverts(claimFor(w, w.owner), "NothingToClaim");
  },
  async fails(w, debt) {
    await w.reverts(claimFor(w, w.rival), "NothingToClaim");
    await expect(claimFor(w, w.owner)).to.changeEtherBalance(w.owner, debt);
  },
});

attack("a provider reduces a batch with a proven violation and an open check", {
  async play(w) {
    const items = copiesOf(await w.newTerms(), 100);
    const { id, batch, receipts } = await w.commit(items);
    await mineAt(batch.quietAt);
    await w.contract.itemFoundInBatch(items[0], receipts[0], await w.reports(items[0]));
    await w.contract.verifyAccessInBatch(items[1], receipts[1], "0x", { value: 3n * FEE });
    await w.drain();
    return { id, batch, held: (await w.books()).reserve };
  },
  async works(w, { batch, held }) {
    await w.as(w.provider).releaseBatch(batch);
    await w.drain();
    expect((await w.books()).reserve).to.be.below((held * 26n) / 100n);
  },
  async fails(w, { id, batch, held }) {
    const end = batch.closesAt + 2 * DAY;
    await w.reverts(w.as(w.provider).releaseBatch(batch), "BatchNotReleasable", id, end);
    await w.reverts(w.as(w.provider).withdraw(1, w.provider), "ReserveTooLow", held - 1n, held);
  },
});

attack("an outage across the end of the window loses a proof", {
  async play(w) {
    const terms = await w.activate();
    await mineAt(closesAt(terms) - 60);
    const reports = await w.reports(terms);
    await mineAt(closesAt(terms) + DAY);
    return { terms, reports };
  },
  async works(w, { terms, reports }) {
    await w.reverts(w.contract.itemFound(terms, reports), "ClaimWindowClosed");
    await expect(w.as(w.provider).release([terms])).to.emit(w.contract, "ItemReleased");
  },
  async fails(w, { terms, reports }) {
    await w.reverts(
      w.as(w.provider).release([terms]),
      "NotReleasable",
      w.idOf(terms),
      endsAt(terms),
    );
    await expect(w.contract.itemFound(terms, reports)).to.changeEtherBalance(w.owner, PENALTY);
  },
});

attack("an hour's delay loses a proof", {
  async play(w) {
    const terms = await w.dueItem();
    const reports = await w.reports(terms);
    await nextAt(dueAt(terms) + HOUR + 1);
    return () => w.contract.itemFound(terms, reports);
  },
  works: (w, file) => w.reverts(file(), "ReportOutOfTime"),
  fails: (w, file) => expect(file()).to.changeEtherBalance(w.owner, PENALTY),
});

attack("a provider confirms so long after a revocation that the item is never due", {
  async play(w) {
    const terms = await w.newTerms({
      condition: w.onDemand.target,
      expiry: (await now()) + 365 * DAY,
    });
    await w.as(w.owner).addItem(terms);
    await w.onDemand.connect(w.owner).revoke(w.idOf(terms));
    await nextAt((await now()) + 100 * DAY);
    await w.as(w.provider).confirmItem(terms);
    const times = await w.contract.checkExpiry(terms);
    await mineAt(Number(times.dueAt));
    return { terms, window: times.closesAt - times.dueAt };
  },
  async works(w, { terms, window }) {
    expect(window).to.be.below(0n);
    expect(await w.stateOf(terms)).to.equal(State.Active);
    await w.reverts(w.prove(terms), "ClaimWindowClosed");
  },
  async fails(w, { terms, window }) {
    expect(window).to.equal(terms.claimWindow);
    await expect(w.prove(terms)).to.changeEtherBalance(w.owner, PENALTY);
  },
});

attack("an oracle earns twice by moving its report from a check to itemFound", {
  async play(w) {
    const terms = await w.dueItem();
    await w.open(terms, w.rival);
    const reports = await w.reports(terms);
    await w.as(w.oracles[0]).postReport(terms, w.rival, reports[0]);
    await w.as(w.oracles[0]).itemFound(terms, reports);
    return w.contract.closeCheck(terms, w.rival);
  },
  async works(w, closing) {
    await expect(closing).to.changeEtherBalance(w.rival, 2n * FEE);
    expect(await w.contract.creditOf(w.oracles[0])).to.equal(2n * FEE);
  },
  async fails(w, closing) {
    await expect(closing).to.changeEtherBalance(w.rival, 3n * FEE);
    expect(await w.contract.creditOf(w.oracles[0])).to.equal(FEE);
  },
});

for (const asker of ["the owner", "another"]) {
  attack(
    `an owner burns the gas of the settling report, in a check that ${asker} asked for @optimised`,
    {
      async play(w) {
        const wallet = await w.newWallet(Mode.BurnGas);
        const requester = asker === "the owner" ? wallet : await w.newWallet(Mode.BurnGas);
        const terms = await w.dueItem({ wallet });
        await w.through(requester, "verifyAccess", [terms, "0x"], 3n * FEE);
        // Each of the three members gets its first credit.
        await w.post(0, terms, "gone", requester);
        await w.post(1, terms, "found", requester);
        const { hash } = await w.post(2, terms, "found", requester);
        expect(await w.contract.creditOf(wallet)).to.be.at.least(PENALTY);
        return (await chain.getTransactionReceipt(hash)).gasUsed;
      },
      works: (_, gas) => expect(gas).to.be.above(REPORT_GAS),
      fails: (_, gas) => expect(gas).to.be.at.most(REPORT_GAS),
    },
  );
}
