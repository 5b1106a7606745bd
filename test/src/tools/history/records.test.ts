import { expect } from "chai";
import { ZeroAddress } from "ethers";
import { createRandom } from "../../../../scripts/corpus/random";
import { greater } from "../../../../src/protocol/amounts";
import { listOracles, medianOf } from "../../../../src/tools/history/oracles";
import { ORDERS, booksOverTime, listProviders } from "../../../../src/tools/history/providers";
import { latestTotals } from "../../../../src/tools/history/running-totals";
import { cleanups } from "../../../support/cleanup";
import {
  DAY,
  FEE,
  HOUR,
  PAYOUT,
  PENALTY,
  closesAt,
  dueAt,
  eth,
  mineAt,
  nextAt,
  now,
} from "../../../support/contract";
import { keeperReports, mandateOf, sign } from "../../../support/contract-signatures";
import { rpc } from "../../../support/hardhat";
import { indexedWorld } from "./fixture";

/** The least reserve for two items at a ratio of 1%. */
const FOR_TWO = PAYOUT + PAYOUT / 100n;

describe("the record of a provider", () => {
  const defer = cleanups(afterEach);
  let w;
  beforeEach(async () => (w = await indexedWorld(defer)));

  it("counts each promise once, however it was made, and a broken one once", async () => {
    const twice = await w.activate({ maxPayouts: 2, repeatInterval: HOUR });
    await w.as(w.provider).countersignItem(...(await w.signed(w.owner, await w.newTerms())));
    const batched = [await w.newTerms(), await w.newTerms(), await w.newTerms()];
    const { receipts } = await w.commit(batched);
    await w.as(w.provider).confirmItem(await w.newTerms());

    await mineAt(dueAt(batched[2]));
    await w.prove(twice);
    await w.contract.itemFoundInBatch(batched[0], receipts[0], await w.reports(batched[0]));
    await mineAt((await now()) + HOUR);
    await w.prove(twice);

    expect(await w.record()).to.include({
      promises: 5,
      batched: 3,
      broken: 2,
      violations: 3,
      violationRate: 0.4,
      penalties: 3n * PENALTY,
      isComplete: true,
    });
  });

  it("counts the requests that were left unconfirmed, and no others", async () => {
    const ask = async (overrides) => {
      const terms = await w.newTerms(overrides);
      await w.as(w.owner).addItem(terms);
      return terms;
    };
    const lapsing = await ask();
    await ask({ expiry: (await now()) + 9 * DAY });
    await w.as(w.provider).confirmItem(await ask());
    await w.as(w.owner).removeItem(await ask());
    await ask({ provider: w.stranger.address });
    expect(await w.record()).to.include({ requestsWaiting: 2, requestsLapsed: 0, promises: 1 });
    await mineAt(lapsing.expiry);
    expect(await w.record()).to.include({ requestsWaiting: 1, requestsLapsed: 1 });
    // Being asked makes nobody a provider.
    const all = await listProviders(w.history, { order: "promises", offset: 0, limit: 9 });
    expect(all).to.eql({ providers: [w.provider.address], total: 1 });
  });

  it("puts providers in each order, a page at a time", async () => {
    await w.as(w.rival).setRatio(100, { value: FOR_TWO });
    await w.as(w.stranger).setRatio(100, { value: eth(9) });
    const broken = [await w.activate({ by: w.rival }), await w.activate({ by: w.rival })];
    await w.activate();
    await mineAt(dueAt(broken[1]));
    for (const terms of broken) await w.prove(terms);
    await w.catchUp();

    const listed = async (order, offset = 0) =>
      (await listProviders(w.history, { order, offset, limit: 2 })).providers;
    const [provider, rival, idle] = [w.provider, w.rival, w.stranger].map((it) => it.address);
    expect(await listed("stake")).to.eql([provider, idle]);
    expect(await listed("stake", 2)).to.eql([rival]);
    expect(await listed("penalties")).to.eql([rival, idle]);
    expect(await listed("reserve")).to.eql([idle, provider]);
    expect((await listed("debt"))[0]).to.equal(rival);
  });

  it("does not rank a provider by promises that cost it nothing", async () => {
    await w.activate();
    const rival = w.as(w.rival);
    await rival.setRatio(100, { value: 1 });
    const times = { quietAt: (await now()) + DAY, closesAt: (await now()) + DAY };
    const root = `0x${"ab".repeat(32)}`;
    const batch = { provider: w.rival.address, root, exposure: 1, largestPayout: 1, ...times };
    await rival.commitBatch({ ...batch, count: 4_000_000_000 });
    expect((await w.record(w.rival)).promises).to.equal(4_000_000_000);
    for (const order of Object.keys(ORDERS)) {
      const { providers } = await listProviders(w.history, { order, offset: 0, limit: 2 });
      expect(providers, order).to.eql([w.provider.address, w.rival.address]);
    }
  });

  it("keeps a debt and an empty reserve in a chart, however short they were", async () => {
    const rival = w.as(w.rival);
    await rival.setRatio(100, { value: FOR_TWO });
    const broken = [await w.activate({ by: w.rival }), await w.activate({ by: w.rival })];
    await mineAt(dueAt(broken[1]));
    for (const terms of broken) await w.prove(terms);
    await w.contract.deposit(w.rival, { value: eth(1) });
    await w.contract.claimPending(w.rival, w.owner);
    for (let day = 1; day <= 8; day++) {
      await nextAt((await now()) + 30 * DAY);
      await w.contract.deposit(w.rival, { value: 1 });
    }
    await w.catchUp();
    const highest = ({ points }) => points.reduce((most, it) => greater(most, it.debt), 0n);
    const all = await booksOverTime(w.history, w.rival.address, 100);
    const sampled = await booksOverTime(w.history, w.rival.address, 3);
    expect(sampled.points.length).to.be.below(all.points.length);
    expect(highest(sampled)).to.equal(highest(all)).and.be.above(0n);
    expect(sampled.points.map(({ reserve }) => reserve)).to.include(0n);
  });

  it("gives the amounts over time: every change, or samples that keep both ends", async () => {
    const start = await now();
    for (let day = 1; day <= 8; day++) {
      await nextAt(start + day * DAY);
      await w.contract.deposit(w.provider, { value: eth(1) });
    }
    await w.activate();
    await w.catchUp();
    const over = (most) => booksOverTime(w.history, w.provider.address, most);
    const all = await over(10);
    expect(all.points.map(({ reserve }) => reserve)).to.eql(
      [1, 2, 3, 4, 5, 6, 7, 8, 9, 9].map(eth),
    );
    const { points: samples, isSampled } = await over(4);
    expect([all.isSampled, isSampled]).to.eql([false, true]);
    expect(samples.map(({ reserve }) => reserve)).to.eql([1, 3, 4, 6, 7, 9].map(eth));
    expect(samples.at(-1)).to.eql({
      time: await now(),
      reserve: eth(9),
      exposure: PAYOUT,
      debt: 0n,
    });
  });

  for (const [revision, seed] of [
    [2, 4],
    [3, 1],
  ]) {
    it(`adds up to the books of revision ${revision} through a random walk`, async () => {
      if (revision === 2) w = await indexedWorld(defer, 2);
      const random = createRandom(seed);
      const items = [];
      const batches = [];
      const terms = async () =>
        w.newTerms({
          expiry: (await now()) + 600,
          grace: 0,
          claimWindow: 6 * HOUR,
          repeatInterval: 60,
          maxPayouts: random.int(1, 3),
          penalty: eth(random.pick([0.05, 0.4])),
        });
      const owner = w.as(w.owner);
      const provider = w.as(w.provider);
      const onChain = async (it, single, inBatch, ...rest) =>
        it.receipt
          ? owner[inBatch](it.terms, it.receipt, ...rest)
          : owner[single](it.terms, ...rest);

      async function begin() {
        await w.contract.deposit(w.provider, { value: eth(0.1) });
        const some = [await terms(), await terms(), await terms(), await terms()];
        const made = await w.commit(some.slice(0, 3)).catch(() => undefined);
        if (made) batches.push(made.batch);
        for (const [leaf, it] of some.entries()) {
          items.push({ terms: it, receipt: made?.receipts[leaf] });
          const steps = [
            () => owner.addItem(it),
            () => provider.confirmItem(it),
            () => provider.removeItem(it),
          ];
          for (const step of steps) if (random.next() < 0.6) await step().catch(() => {});
        }
        await w.drain().catch(() => {});
        await mineAt(some[3].expiry);
      }
      const moves = [
        async (it) => onChain(it, "itemFound", "itemFoundInBatch", await w.reports(it.terms)),
        async (it) => {
          await onChain(it, "verifyAccess", "verifyAccessInBatch", "0x", { value: 3n * FEE });
          for (const seat of [0, 1, 2])
            await w.post(seat, it.terms, random.pick(["found", "found", "gone"]));
        },
        (it) => onChain(it, "removeItem", "removeItemInBatch"),
        (it) => provider.release([it.terms]),
        () => provider.releaseBatch(random.pick(batches)),
        () => w.drain(),
      ];

      for (let round = 0; round < 4; round++) {
        await begin();
        for (let move = 0; move < 10; move++) {
          await random
            .pick([...moves, ...moves.slice(0, 2)])(random.pick(items.slice(-6)))
            .catch(() => {});
        }
        expect((await w.record()).isComplete, `round ${round}`).to.equal(true);
        await w.contract.deposit(w.provider, { value: (await w.books()).debt + 1n });
        for (const creditor of [w.owner, ...w.oracles]) {
          await w.contract.claimPending(w.provider, creditor).catch(() => {});
        }
        await mineAt((await now()) + random.pick([60, 2 * HOUR]));
      }
      await mineAt(closesAt(items.at(-1).terms) + 3 * DAY);
      for (const it of items) await provider.release([it.terms]).catch(() => {});
      for (const batch of batches) await provider.releaseBatch(batch).catch(() => {});

      const record = await w.record();
      expect((await w.books()).exposure).to.equal(0n);
      expect(record.isComplete).to.equal(true);
      // The walk is of use only if it got into debt and out of a batch.
      const { violations } = record;
      const kinds = await w.history.selectFrom("steps").select("kind").distinct().execute();
      const { points } = await booksOverTime(w.history, w.provider.address, 500);
      expect(violations).to.be.above(1);
      expect(kinds.map(({ kind }) => kind)).to.include.members(["redeemed", "removed", "reported"]);
      expect(points.some(({ debt }) => debt > 0n)).to.equal(true);
    });
  }

  it("adds up when a report earns no second fee, and when a keeper takes its share", async () => {
    await w.as(w.rival).setRatio(100, { value: FOR_TWO + PAYOUT / 100n });
    const poor = [];
    for (let count = 0; count < 3; count++) poor.push(await w.activate({ by: w.rival }));
    const running = await w.activate();
    const closed = await w.dueItem();
    for (const terms of [running, closed, poor[2]]) {
      await w.open(terms);
      await w.post(0, terms, "found");
    }
    const beforeClosing = await w.reports(closed);
    for (const seat of [1, 2]) await w.post(seat, closed, "gone");
    await w.contract.itemFound(closed, beforeClosing);
    await w.prove(running);
    expect((await w.record()).isComplete).to.equal(true);

    const mandate = await mandateOf(w, { keeper: w.stranger.address });
    await w.prove(poor[0]);
    await w.contract.itemFoundByKeeper(poor[1], await keeperReports(w, poor[1], mandate), mandate);
    await w.prove(poor[2]);
    await w.contract.deposit(w.rival, { value: PAYOUT });
    await w.contract.claimPending(w.rival, w.stranger);
    expect(await w.record(w.rival)).to.include({ violations: 3, isComplete: true });
    expect((await latestTotals(w.history, w.rival.address)).unsureFees).to.equal(FEE);
  });

  it("takes the median of an even number of times from the two in the middle", () => {
    const times = [[], [7], [1, 2, 9], [1, 1, 1208, 2408]];
    expect(times.map(medianOf)).to.eql([undefined, 7, 2, 604.5]);
  });
});

describe("the record of an oracle", () => {
  const defer = cleanups(afterEach);
  let w;
  beforeEach(async () => (w = await indexedWorld(defer)));

  async function check(...answers) {
    const terms = await w.dueItem();
    await w.open(terms);
    const openedAt = await now();
    for (const [seat, verdict, delay] of answers) {
      await nextAt(openedAt + delay);
      await w.post(seat, terms, verdict);
    }
    return terms;
  }

  it("tells answers, their speed and agreement, and why one was silent", async () => {
    await check([0, "found", 10], [1, "found", 20]);
    await check([0, "gone", 30], [2, "found", 40], [1, "gone", 60]);
    await check([0, "gone", 500]);
    await w.prove(await w.dueItem());

    const [first, second, third] = await w.oracleRecords();
    expect(first).to.include({
      asked: 3,
      answered: 3,
      missed: 0,
      medianDelay: 30,
      longestDelay: 500,
      compared: 2,
      agreed: 2,
      proofs: 2,
      committees: 1,
    });
    expect(second).to.include({ asked: 3, answered: 2, missed: 1, compared: 2, agreed: 2 });
    expect(third).to.include({
      asked: 3,
      answered: 1,
      missed: 1,
      compared: 1,
      agreed: 0,
      proofs: 0,
    });
  });

  it("counts a signing key's reports for its member, and lists the key as no oracle", async () => {
    const [member] = w.oracles;
    const consent = await sign(w.stranger, w.contract, "SigningKey", { member: member.address });
    await w.as(member).setSigningKey(w.stranger, consent);
    await w.as(w.stranger).listOracle(`0x${"11".repeat(32)}`, "");
    const terms = await check();
    await w.as(w.stranger).postReport(terms, w.owner, await w.report(w.stranger, terms));
    expect((await w.oracleRecords())[0]).to.include({
      answered: 1,
      signingKey: w.stranger.address,
    });

    await w.as(member).setSigningKey(ZeroAddress, "0x");
    expect((await w.oracleRecords())[0]).not.to.have.property("signingKey");
    const all = await listOracles(w.history, { offset: 0, limit: 9, now: await now() });
    expect([all.total, all.oracles.length]).to.eql([3, 3]);
  });

  it("holds nothing against it while a check runs, or if the check lost its point", async () => {
    const terms = await check();
    expect((await w.oracleRecords())[2]).to.include({ asked: 0, medianDelay: undefined });
    await w.prove(terms);
    await rpc("evm_increaseTime", 2 * HOUR);
    await rpc("evm_mine");
    expect((await w.oracleRecords())[2]).to.include({ asked: 1, answered: 0, missed: 0 });
  });
});
