import { expect } from "chai";
import { encodeCondition } from "../../src/protocol/condition";
import { rulesOf } from "../../src/protocol/revisions";
import {
  DAY,
  PENALTY,
  closesAt,
  dueAt,
  loadWorldOf,
  mineAt,
  nextAt,
  now,
  quietAt,
} from "../support/contract";

const coverOf = (books) => ({ ...books, ratio: Number(books.ratio) });
const eventsOf = async (sent, name) =>
  (await (await sent).wait()).logs.filter(({ eventName }) => eventName === name);
const coveredBy = async (proof) => (await eventsOf(proof, "ViolationProven"))[0].args.covered;

/** Expects `call` to go through if the rules allow it, and to revert with `error` if not. */
const allows = (w, isAllowed, call, error) =>
  isAllowed ? expect(call).not.to.be.reverted : w.reverts(call, error);

async function runUpDebt(w) {
  const terms = await w.dueItem({ maxPayouts: 2, repeatInterval: 1 });
  await w.drain();
  await w.prove(terms);
  await w.proveAgain(terms);
  const { debt } = await w.books();
  expect(debt).to.be.above(0n);
  return debt;
}

/** Amounts that no ratio divides, so that every figure is rounded. */
const keepsBooksAt = (ratio) => async (w, rules) => {
  async function expectBooks() {
    const books = await w.books();
    const floor = rules.floor(coverOf(books));
    expect(books.required).to.equal(rules.required(coverOf(books)));
    expect(books.reserve).to.be.at.least(floor);
    if (rules.has("queue of debts")) expect(await w.contract.floorOf(w.provider)).to.equal(floor);
    return { ...books, floor };
  }
  await w.as(w.provider).setRatio(ratio);
  const committee = await w.createCommittee(2, 0n);
  const staged = await w.activate({
    committee,
    penalty: 1_000_003n,
    maxPayouts: 5,
    repeatInterval: 1,
  });
  const whole = await w.activate({ committee, penalty: 70_001n });
  const quiet = await w.activate({ committee, penalty: 99_991n });
  await expectBooks();
  await mineAt(quietAt(quiet));
  const mayReduce = rules.mayReduce({ ratio, debt: 0n, isViolatedBatch: false });
  await allows(w, mayReduce, w.as(w.provider).release([quiet]), "NotReleasable");
  await w.drain();

  expect(await coveredBy(w.prove(staged))).to.equal(staged.penalty);
  for (let payout = 1; payout < 5; payout++) {
    await w.proveAgain(staged);
    await expectBooks();
  }
  const { reserve, floor, debt } = await expectBooks();
  expect(debt > 0n).to.equal(ratio < 10_000);
  if (debt > 0n) expect(reserve).to.equal(floor);
  for (const [terms, isReduced] of [
    [quiet, mayReduce],
    [whole, false],
  ]) {
    const guarantee = rules.guarantee({ penalty: terms.penalty, ratio, isReduced });
    // With all else taken, the guarantee is what is left, but for the floor's rounding.
    expect(await coveredBy(w.prove(terms))).to.be.within(guarantee, guarantee + 1n);
    await expectBooks();
  }
};

const keepsReports = (isDueForGood) => async (w, rules) => {
  const start = await now();
  const terms = await w.activate({
    condition: w.inactivity.target,
    conditionData: encodeCondition({ kind: "inactivity", period: DAY, start }),
    expiry: start + (isDueForGood ? 1 : 365) * DAY,
  });
  const time = start + 10 * DAY;
  const lifetime = rules.reportLifetime(isDueForGood);
  const reports = await w.reports(terms, { observedAt: time });
  await nextAt(time + lifetime + 1);
  await w.reverts(w.contract.itemFound(terms, reports), "ReportOutOfTime");
  const later = await w.reports(terms, { observedAt: time + 10 });
  await nextAt(time + 10 + lifetime);
  expect(await coveredBy(w.contract.itemFound(terms, later))).to.equal(PENALTY);
};

const SCENARIOS = {
  "floor, required reserve and guarantee at 1.01%": keepsBooksAt(101),
  "floor, required reserve and guarantee at 33.33%": keepsBooksAt(3333),
  "floor, required reserve and guarantee at 100%": keepsBooksAt(10_000),
  "the life of a report on an item that is due for good": keepsReports(true),
  "the life of a report on an item that can become valid again": keepsReports(false),

  async "the filing period"(w, rules) {
    const claimed = await w.activate();
    const left = await w.activate({ expiry: claimed.expiry });
    const reports = await w.reports(claimed, { observedAt: closesAt(claimed) - 1 });
    const end = closesAt(claimed) + rules.filingPeriod;
    await w.as(w.provider).setRatio(10_000);
    await w.reverts(w.as(w.provider).release([left]), "NotReleasable", w.idOf(left), end);
    await nextAt(end - 1);
    expect(await coveredBy(w.contract.itemFound(claimed, reports))).to.equal(PENALTY);
    await nextAt(end);
    await w.reverts(w.prove(left), "ClaimWindowClosed", closesAt(left));
    await expect(w.as(w.provider).release([left])).to.emit(w.contract, "ItemReleased");
  },

  async "reducing while in debt"(w, rules) {
    const terms = await w.activate();
    const debt = await runUpDebt(w);
    await mineAt(quietAt(terms));
    const mayReduce = rules.mayReduce({ ratio: 1000, debt, isViolatedBatch: false });
    await allows(w, mayReduce, w.as(w.provider).release([terms]), "NotReleasable");
  },

  async "reducing a batch with a violation"(w, rules) {
    const items = [await w.newTerms(), await w.newTerms()];
    const { batch, receipts } = await w.commit(items);
    await mineAt(batch.quietAt);
    await w.contract.itemFoundInBatch(items[0], receipts[0], await w.reports(items[0]));
    const mayReduce = rules.mayReduce({ ratio: 1000, debt: 0n, isViolatedBatch: true });
    await allows(w, mayReduce, w.as(w.provider).releaseBatch(batch), "BatchNotReleasable");
  },

  async "a stranger's release"(w, rules) {
    const terms = await w.activate();
    await mineAt(closesAt(terms) + rules.filingPeriod);
    const release = () => w.as(w.stranger).release([terms]);
    await allows(w, rules.mayAnyoneRelease(0n), release(), "NotProvider");
    await allows(w, rules.mayAnyoneRelease(await runUpDebt(w)), release(), "NotProvider");
  },

  async "the weight of a reduced item after a payout from the least reserve"(w, rules) {
    const terms = await w.activate({ maxPayouts: 2, repeatInterval: 1 });
    await mineAt(quietAt(terms));
    await w.as(w.provider).release([terms]);
    await w.drain();
    await w.prove(terms);
    expect((await w.contract.getItem(w.idOf(terms))).reduced).to.equal(!rules.payoutRestoresWeight);
  },

  async "the functions that a feature needs"(w, rules) {
    const terms = await w.activate();
    await mineAt(dueAt(terms));
    const calls = {
      batches: () => w.contract.getBatch(w.idOf(terms)),
      "queue of debts": () => w.contract.getDebts(w.provider, 0, 1),
      "signing keys": () => w.contract.signingKeyOf(w.owner),
      "record of violated batches": () => w.contract.isBatchViolated(w.idOf(terms)),
    };
    expect(await w.contract.revision()).to.equal(rules.revision);
    for (const [feature, call] of Object.entries(calls)) {
      const answers = await call().then(
        () => true,
        () => false,
      );
      expect(answers, feature).to.equal(rules.has(feature));
    }
  },
};

for (const revision of [2, 3]) {
  describe(`contract: the library's rules on revision ${revision}`, () => {
    for (const [name, play] of Object.entries(SCENARIOS)) {
      it(name, async () => play(await loadWorldOf(revision), rulesOf(revision)));
    }
  });
}
