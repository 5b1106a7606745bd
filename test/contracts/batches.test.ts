import { expect } from "chai";
import { AbiCoder, MaxUint256, ZeroHash, keccak256, toBeHex } from "ethers";
import {
  DAY,
  FEE,
  FILING_PERIOD,
  PAYOUT,
  PENALTY,
  State,
  closesAt,
  dueAt,
  endsAt,
  eth,
  loadWorld,
  mineAt,
  nextAt,
  now,
  quietAt,
} from "../support/contract";
import { deployContract, inOneBlock, provider as chain } from "../support/hardhat";

describe("contract: batches", () => {
  let w, items, provider;
  const check = (terms, receipt) => w.contract.checkReceipt(terms, receipt);
  const stateBy = async (terms, receipt) => Number((await check(terms, receipt)).state);
  const prove = async (terms, receipt) =>
    w.as(w.stranger).itemFoundInBatch(terms, receipt, await w.reports(terms));
  const open = (terms, receipt, by = w.owner) =>
    w.as(by).verifyAccessInBatch(terms, receipt, "0x12", { value: 3n * FEE });

  beforeEach(async () => {
    w = await loadWorld();
    provider = w.as(w.provider);
    items = [await w.newTerms(), await w.newTerms(), await w.newTerms()];
  });

  describe("committing", () => {
    it("reserves the exact sum of its items, and leaves them off chain", async () => {
      items[1] = await w.newTerms({ penalty: eth("0.5"), maxPayouts: 2, repeatInterval: 1 });
      const { id, batch, receipts } = w.batchOf(items);
      const exposure = 2n * PAYOUT + 2n * eth("0.503");
      expect(await provider.commitBatch.staticCall(batch)).to.equal(id);
      await expect(provider.commitBatch(batch, { value: 7n }))
        .to.emit(w.contract, "BatchCommitted")
        .withArgs(id, batch.root, w.provider, Object.values(batch));
      expect(await w.books()).to.include({
        exposure,
        required: exposure / 10n + (9n * eth("0.503")) / 10n,
        reserve: eth(1) + 7n,
      });
      expect([...(await w.contract.getBatch(id))]).to.eql([
        BigInt(await now()),
        exposure,
        false,
        false,
      ]);
      expect(await w.stateOf(items[0])).to.equal(State.None);
      const expected = [State.Active, dueAt(items[0]), closesAt(items[0])].map(BigInt);
      expect([...(await check(items[0], receipts[0]))]).to.eql(expected);
    });

    it("requires no more than the exposure, whatever largest payout it names", async () => {
      await w.commit(items, { largestPayout: eth(9) });
      expect((await w.books()).required).to.equal(3n * PAYOUT);
    });

    it("is for the provider alone, once, within its reserve, and before the end", async () => {
      const { id, batch } = w.batchOf(items);
      await w.reverts(w.as(w.rival).commitBatch(batch), "NotProvider", w.provider);
      const ofRival = { ...batch, provider: w.rival.address };
      await w.reverts(w.as(w.rival).commitBatch(ofRival), "UnknownProvider", w.rival);
      await w.reverts(provider.commitBatch({ ...batch, exposure: 0n }), "ZeroAmount");
      await w.reverts(
        provider.commitBatch({ ...batch, exposure: eth(11) }),
        "ReserveTooLow",
        eth(1),
        eth("1.1") + (9n * PAYOUT) / 10n,
      );
      const soon = (await now()) + 100;
      await nextAt(soon);
      await w.reverts(
        provider.commitBatch({ ...batch, closesAt: soon }),
        "ClaimWindowClosed",
        soon,
      );
      await provider.commitBatch(batch);
      await w.reverts(provider.commitBatch(batch), "BatchExists", id);
    });
  });

  describe("a provider cannot issue more than it reserved for", () => {
    const REFUSED = {
      "more receipts than the count": [() => ({ count: 2 }), "InvalidReceipt"],
      "a count above the tree's": [() => ({ count: 4 }), "InvalidReceipt"],
      "less exposure than the tree's": [() => ({ exposure: 3n * PAYOUT - 1n }), "InvalidReceipt"],
      "more exposure than the tree's": [() => ({ exposure: 3n * PAYOUT + 1n }), "InvalidReceipt"],
      "leaves that understate their items": [
        () => ({ worth: () => PAYOUT - 1n }),
        "InvalidReceipt",
      ],
      "a higher penalty": [() => ({ largestPayout: PAYOUT - 1n }), "BeyondBatch"],
      "a later claim window": [(terms) => ({ closesAt: closesAt(terms) - 1 }), "BeyondBatch"],
      "an earlier relief": [(terms) => ({ quietAt: quietAt(terms) - 1 }), "BeyondBatch"],
    };
    for (const [name, [overrides, error]] of Object.entries(REFUSED)) {
      it(name, async () => {
        const { receipts } = await w.commit(items, overrides(items[0]));
        await mineAt(dueAt(items[0]));
        await w.reverts(check(items[0], receipts[0]), error);
        await w.reverts(prove(items[0], receipts[0]), error);
      });
    }

    it("siblings that are shown smaller to each owner", async () => {
      const { receipts } = await w.commit(items.slice(0, 2), { count: 1, exposure: PAYOUT });
      for (const [leaf, { batch, proof }] of receipts.entries()) {
        const shrunk = { batch, proof: [{ ...proof[0], count: 0, exposure: 0n }] };
        await w.reverts(check(items[leaf], shrunk), "InvalidReceipt");
      }
    });

    it("a sibling with figures that overflow their fields", async () => {
      const [terms] = items;
      async function checkBeside([count, exposure], totals) {
        const nodes = [ZeroHash, count, exposure, w.idOf(terms), 1, PAYOUT];
        const types = ["bytes32", "uint", "uint", "bytes32", "uint", "uint"];
        const root = keccak256(AbiCoder.defaultAbiCoder().encode(types, nodes));
        const { batch } = await w.commit([terms], { root, ...totals });
        const proof = [{ digest: ZeroHash, count: 0, exposure: 0 }];
        const clean = w.contract.interface.encodeFunctionData("checkReceipt", [
          terms,
          { batch, proof },
        ]);
        const data =
          clean.slice(0, -128) + toBeHex(count, 32).slice(2) + toBeHex(exposure, 32).slice(2);
        return chain.call({ to: w.contract, data });
      }
      await w.reverts(checkBeside([MaxUint256, 0n], { count: 0 }), "InvalidReceipt");
      await w.reverts(checkBeside([0n, MaxUint256], { exposure: PAYOUT - 1n }), "InvalidReceipt");
      // Only the bits of each field count.
      await checkBeside([2n ** 32n + 1n, 2n ** 96n + 1n], { count: 2, exposure: PAYOUT + 1n });
    });

    it("a batch with dirty padding", async () => {
      const data = w.contract.interface.encodeFunctionData("commitBatch", [w.batchOf(items).batch]);
      for (const field of [0, 2, 3, 4, 5, 6]) {
        const start = 10 + 64 * field;
        const call = { to: w.contract, data: `${data.slice(0, start)}f${data.slice(start + 1)}` };
        await expect(w.provider.sendTransaction(call)).to.be.reverted;
      }
    });

    it("an item that is not in the tree, is another provider's, or is malformed", async () => {
      items[1].provider = w.rival.address;
      items[2].claimWindow = 0;
      const { receipts } = await w.commit(items);
      await w.reverts(check(await w.newTerms(), receipts[0]), "InvalidReceipt");
      await w.reverts(check(items[1], receipts[1]), "BeyondBatch");
      await w.reverts(check(items[2], receipts[2]), "ZeroTerm", "claimWindow");
    });

    it("an item that had expired when the batch was committed", async () => {
      const expired = items[0];
      const inTime = { ...items[0], expiry: items[0].expiry + 1 };
      await nextAt(expired.expiry);
      const { receipts } = await w.commit([expired, inTime]);
      await w.reverts(check(expired, receipts[0]), "ExpiryNotInFuture", expired.expiry);
      expect(await stateBy(inTime, receipts[1])).to.equal(State.Active);
    });

    it("a batch that was not committed, or only in another contract", async () => {
      const { id, batch, receipts } = w.batchOf(items);
      await w.reverts(check(items[0], receipts[0]), "UnknownBatch", id);
      await w.reverts(provider.releaseBatch(batch), "UnknownBatch", id);

      const twin = (await deployContract("Revocation")).connect(w.provider);
      await twin.createCommittee(w.members, 2, FEE);
      await twin.setRatio(1000, { value: eth(1) });
      await twin.commitBatch(batch);
      await w.reverts(twin.checkReceipt(items[0], receipts[0]), "InvalidReceipt");
    });
  });

  describe("an item that leaves its batch", () => {
    it("is announced, and takes its exposure along", async () => {
      const { id, receipts } = await w.commit(items);
      await mineAt(dueAt(items[0]));
      await expect(open(items[0], receipts[0]))
        .to.emit(w.contract, "ItemProposed")
        .withArgs(w.idOf(items[0]), w.owner, w.provider, State.Offered, Object.values(items[0]))
        .and.to.emit(w.contract, "ItemActivated")
        .and.to.emit(w.contract, "ReceiptRedeemed")
        .withArgs(id, w.idOf(items[0]));
      expect((await w.contract.getBatch(id)).remaining).to.equal(2n * PAYOUT);
      expect((await w.books()).exposure).to.equal(3n * PAYOUT);
    });

    it("leaves once, so that a stranger's check blocks no proof", async () => {
      const { id, receipts } = await w.commit(items);
      await mineAt(dueAt(items[0]));
      await open(items[0], receipts[0], w.stranger);
      await expect(prove(items[0], receipts[0])).to.changeEtherBalance(w.owner, PENALTY);
      expect((await w.contract.getBatch(id)).remaining).to.equal(2n * PAYOUT);
      expect(await stateBy(items[0], receipts[0])).to.equal(State.Paid);
    });

    it("is not revived by the receipt of a second batch", async () => {
      await w.as(w.owner).removeItemInBatch(items[0], (await w.commit(items)).receipts[0]);
      const { receipts } = await w.commit(items.slice(0, 2));
      const again = await w.commit([items[1]]);
      await mineAt(dueAt(items[1]));
      await prove(items[1], receipts[1]);
      await w.reverts(prove(items[0], receipts[0]), "WrongState", w.idOf(items[0]), State.Removed);
      await w.reverts(
        prove(items[1], again.receipts[0]),
        "WrongState",
        w.idOf(items[1]),
        State.Paid,
      );
    });

    it("is void if its owner had declined it, or cancelled a request", async () => {
      const { receipts } = await w.commit(items);
      await w.as(w.owner).declineItem(items[0]);
      await w.as(w.owner).addItem(items[1]);
      await w.as(w.owner).removeItem(items[1]);
      for (const leaf of [0, 1])
        expect(await stateBy(items[leaf], receipts[leaf])).to.equal(State.Removed);
    });

    it("is not revived by a batch from after the provider withdrew it", async () => {
      const [before, during] = items;
      const { batch, receipts } = w.batchOf(items);
      await provider.declineItem(before);
      await inOneBlock(
        () => provider.commitBatch(batch),
        () => provider.declineItem(during),
      );
      expect(await stateBy(before, receipts[0])).to.equal(State.Removed);
      expect(await stateBy(during, receipts[1])).to.equal(State.Active);
    });

    it("keeps its claim window, whatever earlier batch the provider brings out", async () => {
      const terms = await w.newTerms({
        condition: w.onDemand.target,
        expiry: (await now()) + 999 * DAY,
      });
      const [hidden] = (await w.commit([terms, items[0]])).receipts;
      await w.onDemand.connect(w.owner).revoke(w.idOf(terms));
      await nextAt((await now()) + 80 * DAY);
      const [shown] = (await w.commit([terms])).receipts;
      const promised = (await check(terms, shown)).closesAt;
      await open(terms, hidden, w.provider);
      expect((await check(terms, shown)).closesAt).to.be.at.least(promised);
      await nextAt(Number(promised) - 1);
      await expect(provider.release([terms])).not.to.emit(w.contract, "ItemReleased");
    });

    // Each of these is done before expiry, and then perhaps after it.
    const BEFORE = {
      "the owner had asked on chain": [(terms) => w.as(w.owner).addItem(terms)],
      "the provider also offers it": [(terms) => provider.confirmItem(terms)],
      "the provider declines it": [(terms) => provider.declineItem(terms)],
      "the provider offers and withdraws it": [
        async (terms) => (await provider.confirmItem(terms), provider.removeItem(terms)),
      ],
      "the provider offers it, and releases the offer": [
        (terms) => provider.confirmItem(terms),
        (terms) => provider.release([terms]),
      ],
    };
    for (const [name, [before, after]] of Object.entries(BEFORE)) {
      it(`pays once if ${name}`, async () => {
        const [terms] = items;
        const { receipts } = await w.commit(items);
        await before(terms);
        await mineAt(dueAt(terms));
        await after?.(terms);
        const isAnnounced = (await w.stateOf(terms)) < State.Active;
        expect(await stateBy(terms, receipts[0])).to.equal(State.Active);
        const proof = await prove(terms, receipts[0]);
        await expect(proof).to.changeEtherBalance(w.owner, PENALTY);
        await (isAnnounced ? expect(proof).not : expect(proof)).to.emit(w.contract, "ItemProposed");
        expect((await w.books()).exposure).to.equal(2n * PAYOUT);
        await w.reverts(prove(terms, receipts[0]), "WrongState", w.idOf(terms), State.Paid);
      });
    }

    it("stays released once it has been active", async () => {
      items[1].claimWindow += DAY;
      const { receipts } = await w.commit(items);
      await mineAt(dueAt(items[0]));
      await open(items[0], receipts[0]);
      await mineAt(endsAt(items[0]));
      await provider.release([items[0]]);
      expect(await stateBy(items[0], receipts[0])).to.equal(State.Released);
    });

    it("counts grace from the batch, even if the provider confirms it later", async () => {
      const terms = await w.newTerms({
        condition: w.onDemand.target,
        expiry: (await now()) + 99 * DAY,
      });
      await w.onDemand.connect(w.owner).revoke(w.idOf(terms));
      await w.as(w.owner).addItem(terms);
      await nextAt((await now()) + DAY);
      const [receipt] = (await w.commit([terms])).receipts;
      const due = (await now()) + 1 + terms.grace;
      await w.reverts(prove(terms, receipt), "NotDue", due);
      await nextAt(due);
      await provider.confirmItem(terms);
      expect((await check(terms, receipt)).dueAt).to.equal(due);
      await expect(prove(terms, receipt)).to.changeEtherBalance(w.owner, PENALTY);
    });

    it("counts grace from its confirmation, even if the provider batches it later", async () => {
      const terms = await w.activate({
        condition: w.onDemand.target,
        expiry: (await now()) + 99 * DAY,
      });
      await w.onDemand.connect(w.owner).revoke(w.idOf(terms));
      await mineAt((await now()) + terms.grace);
      const [receipt] = (await w.commit([terms])).receipts;
      await expect(prove(terms, receipt)).to.changeEtherBalance(w.owner, PENALTY);
    });
  });

  describe("releasing", () => {
    it("counts what remains at a quarter once all is quiet, and at nothing in the end", async () => {
      const { id, batch, receipts } = await w.commit(items);
      await w.reverts(w.as(w.owner).releaseBatch(batch), "NotProvider", w.provider);
      await nextAt(batch.quietAt - 1);
      await w.reverts(provider.releaseBatch(batch), "BatchNotReleasable", id, batch.quietAt);
      await nextAt(batch.quietAt);
      await expect(provider.releaseBatch(batch)).to.emit(w.contract, "BatchReduced").withArgs(id);
      expect(await w.books()).to.include({ exposure: 3n * PAYOUT, relief: (9n * PAYOUT) / 4n });

      await open(items[0], receipts[0]);
      expect(await w.books()).to.include({ exposure: 3n * PAYOUT, relief: (6n * PAYOUT) / 4n });
      const end = batch.closesAt + FILING_PERIOD;
      await w.reverts(provider.releaseBatch(batch), "BatchNotReleasable", id, end);
      await nextAt(end - 1);
      await w.reverts(provider.releaseBatch(batch), "BatchNotReleasable", id, end);
      await nextAt(end);
      await expect(provider.releaseBatch(batch)).to.emit(w.contract, "BatchReleased").withArgs(id);
      expect(await w.books()).to.include({ exposure: PAYOUT, relief: 0n });

      await w.reverts(provider.releaseBatch(batch), "BatchAlreadyReleased", id);
      await w.reverts(
        w.as(w.owner).removeItemInBatch(items[1], receipts[1]),
        "BatchAlreadyReleased",
        id,
      );
      expect(await stateBy(items[1], receipts[1])).to.equal(State.Released);
      await provider.release([items[0]]);
      await expect(w.drain()).to.changeEtherBalance(w.provider, eth(1));
    });

    it("reduces nothing at 100%", async () => {
      await provider.setRatio(10_000);
      const { id, batch } = await w.commit(items);
      await mineAt(batch.quietAt);
      await w.reverts(
        provider.releaseBatch(batch),
        "BatchNotReleasable",
        id,
        batch.closesAt + FILING_PERIOD,
      );
    });

    it("runs the same instructions for one item as for many", async () => {
      const many = Array.from({ length: 64 }, (_, grace) => ({ ...items[0], grace }));
      const batches = [await w.commit(items), await w.commit([items[1]]), await w.commit(many)];
      await mineAt(batches[0].batch.closesAt + FILING_PERIOD);
      const gas = [];
      for (const { batch } of batches.slice(1)) {
        const sent = await provider.releaseBatch(batch);
        const calldata = Buffer.from(sent.data.slice(2), "hex").reduce(
          (sum, byte) => sum + (byte ? 16 : 4),
          0,
        );
        gas.push(Number((await sent.wait()).gasUsed) - calldata);
      }
      expect(gas[0]).to.equal(gas[1]);
    });
  });
});
