import { expect } from "chai";
import { ZeroHash } from "ethers";
import {
  FEE,
  FILING_PERIOD,
  PAYOUT,
  closesAt,
  dueAt,
  endsAt,
  eth,
  loadWorld,
  mineAt,
  nextAt,
  quietAt,
} from "../support/contract";
import { keeperReports, mandateOf } from "../support/contract-signatures";

describe("contract: the weight of quiet promises", () => {
  let w, provider;
  const RELIEF = (PAYOUT * 3n) / 4n;
  const isReduced = async (terms) => (await w.contract.getItem(w.idOf(terms))).reduced;
  const deposit = (value) => w.contract.deposit(w.provider, { value });
  const open = (terms, receipt) =>
    w.as(w.owner).verifyAccessInBatch(terms, receipt, "0x", { value: 3n * FEE });
  beforeEach(async () => {
    w = await loadWorld();
    provider = w.as(w.provider);
  });

  describe("an item of four payouts of 1,000 wei, reduced", () => {
    let terms;
    beforeEach(async () => {
      const committee = await w.createCommittee(2, 0n);
      terms = await w.activate({ committee, penalty: 1000n, maxPayouts: 4, repeatInterval: 1 });
      await mineAt(quietAt(terms));
      await provider.release([terms]);
      await w.drain();
      expect(await w.books()).to.include({ reserve: 1000n, relief: 3000n });
    });

    it("counts in full again at a payout, if the reserve covers that", async () => {
      await deposit(300n);
      await expect(w.prove(terms)).to.emit(w.contract, "ItemRestored").withArgs(w.idOf(terms));
      expect(await w.books()).to.include({ reserve: 300n, exposure: 3000n, relief: 0n });
      expect(await isReduced(terms)).to.equal(false);
      await deposit(eth(1));
      await expect(w.proveAgain(terms)).not.to.emit(w.contract, "ItemRestored");
    });

    it("stays reduced if one wei is missing", async () => {
      await deposit(299n);
      await expect(w.prove(terms)).not.to.emit(w.contract, "ItemRestored");
      expect(await w.books()).to.include({ reserve: 299n, exposure: 3000n, relief: 2250n });
      expect(await isReduced(terms)).to.equal(true);
    });

    it("takes no money that a debt waits for, and so gets a quarter of its share", async () => {
      await expect(w.prove(terms)).to.changeEtherBalance(w.owner, 925n);
      await deposit(eth(1));
      await expect(w.proveAgain(terms)).to.changeEtherBalance(w.owner, 25n);
      expect(await isReduced(terms)).to.equal(true);
    });

    it("takes its relief along when it is cancelled", async () => {
      await w.as(w.owner).removeItem(terms);
      expect(await w.books()).to.include({ exposure: 0n, relief: 0n });
      expect(await isReduced(terms)).to.equal(false);
    });
  });

  it("reduces until the last second of the window, and not in the filing period", async () => {
    const early = await w.activate();
    const late = await w.activate({ expiry: early.expiry });
    await nextAt(closesAt(early) - 1);
    await expect(provider.release([early])).to.emit(w.contract, "ItemReduced");
    await nextAt(closesAt(late));
    await w.reverts(provider.release([late]), "NotReleasable", w.idOf(late), endsAt(late));
  });

  it("names the end as the next release of a batch that is quiet only when it closes", async () => {
    const terms = await w.newTerms();
    const { id, batch } = await w.commit([terms], { quietAt: closesAt(terms) });
    await w.reverts(provider.releaseBatch(batch), "BatchNotReleasable", id, endsAt(terms));
  });

  describe("an item that leaves a reduced batch", () => {
    let items, made;
    beforeEach(async () => {
      items = [await w.newTerms(), await w.newTerms()];
      made = await w.commit(items);
    });
    async function reduce() {
      await mineAt(made.batch.quietAt);
      await provider.releaseBatch(made.batch);
      await w.drain();
    }

    it("stays reduced unless the reserve covers its full weight", async () => {
      await reduce();
      await deposit(RELIEF / 10n - 1n);
      const first = await open(items[0], made.receipts[0]);
      await expect(first).to.emit(w.contract, "ItemReduced").withArgs(w.idOf(items[0]));
      await expect(first).not.to.emit(w.contract, "ItemRestored");
      expect((await w.books()).relief).to.equal(2n * RELIEF);
      await deposit(1n);
      await expect(open(items[1], made.receipts[1]))
        .to.emit(w.contract, "ItemRestored")
        .withArgs(w.idOf(items[1]));
      expect(await Promise.all(items.map(isReduced))).to.eql([true, false]);
      expect((await w.books()).relief).to.equal(RELIEF);

      await mineAt(made.batch.closesAt + FILING_PERIOD);
      await provider.releaseBatch(made.batch);
      await provider.release(items);
      expect(await w.books()).to.include({ exposure: 0n, relief: 0n });
    });

    it("keeps the full weight of its offer, and drops the batch's quarter", async () => {
      await provider.confirmItem(items[0]);
      await reduce();
      await expect(open(items[0], made.receipts[0])).not.to.emit(w.contract, "ItemReduced");
      expect(await w.books()).to.include({ exposure: 2n * PAYOUT, relief: RELIEF });
    });
  });

  describe("a batch is not reduced after a violation", () => {
    const byKeeper = async (terms) => {
      const mandate = await mandateOf(w);
      return [await keeperReports(w, terms, mandate), mandate];
    };
    const PROOFS = {
      itemFoundInBatch: async (terms, receipt) =>
        w.contract.itemFoundInBatch(terms, receipt, await w.reports(terms)),
      itemFoundInBatchByKeeper: async (terms, receipt) =>
        w.contract.itemFoundInBatchByKeeper(terms, receipt, ...(await byKeeper(terms))),
      async "a public check"(terms, receipt) {
        await open(terms, receipt);
        await w.post(0, terms, "found");
        await w.post(1, terms, "found");
      },
      async "itemFound, once a check has taken the item out"(terms, receipt) {
        await open(terms, receipt);
        await w.prove(terms);
      },
      async "itemFoundByKeeper, once a check has taken the item out"(terms, receipt) {
        await open(terms, receipt);
        await w.contract.itemFoundByKeeper(terms, ...(await byKeeper(terms)));
      },
    };
    for (const [way, prove] of Object.entries(PROOFS)) {
      it(`that is proven by ${way}`, async () => {
        const items = [await w.newTerms(), await w.newTerms()];
        const { id, batch, receipts } = await w.commit(items);
        await mineAt(batch.quietAt);
        expect(await w.contract.isBatchViolated(id)).to.equal(false);
        await prove(items[0], receipts[0]);
        expect(await w.contract.isBatchViolated(id)).to.equal(true);
        await w.reverts(
          provider.releaseBatch(batch),
          "BatchNotReleasable",
          id,
          batch.closesAt + FILING_PERIOD,
        );
      });
    }

    it("nor is an item that the provider takes out of it", async () => {
      const items = [await w.newTerms(), await w.newTerms(), await w.newTerms()];
      const { batch, receipts } = await w.commit(items);
      await mineAt(batch.quietAt);
      for (const leaf of [1, 2]) {
        await provider.verifyAccessInBatch(items[leaf], receipts[leaf], "0x", { value: 3n * FEE });
      }
      await expect(provider.release([items[1]])).to.emit(w.contract, "ItemReduced");
      await PROOFS.itemFoundInBatch(items[0], receipts[0]);
      await w.reverts(
        provider.release([items[2]]),
        "NotReleasable",
        w.idOf(items[2]),
        endsAt(items[2]),
      );
    });

    it("of the batch that the item left, whichever a later check names", async () => {
      const terms = await w.newTerms();
      const left = await w.commit([terms]);
      const other = await w.commit([terms, await w.newTerms()]);
      await mineAt(dueAt(terms));
      await open(terms, left.receipts[0]);
      await provider.verifyAccessInBatch(terms, other.receipts[0], "0x", { value: 3n * FEE });
      await w.prove(terms);
      expect(await w.contract.isBatchViolated(left.id)).to.equal(true);
      expect(await w.contract.isBatchViolated(other.id)).to.equal(false);
    });

    it("and an item without a batch marks none", async () => {
      await w.prove(await w.dueItem());
      expect(await w.contract.isBatchViolated(ZeroHash)).to.equal(false);
    });
  });
});
