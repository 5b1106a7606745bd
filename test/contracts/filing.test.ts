import { expect } from "chai";
import { ZeroHash } from "ethers";
import { attestationOf, encodeCondition, eventId } from "../../src/protocol/condition";
import {
  DAY,
  FEE,
  FILING_PERIOD,
  HOUR,
  PENALTY,
  closesAt,
  dueAt,
  endsAt,
  loadWorld,
  mineAt,
  nextAt,
  now,
  quietAt,
} from "../support/contract";
import { deployContract } from "../support/hardhat";

describe("contract: the filing period", () => {
  let w;
  beforeEach(async () => (w = await loadWorld()));

  /** The error names the first and the last second in which a report may have been observed. */
  async function expectBounds(terms, time, earliest, latest = time) {
    const reports = await w.reports(terms, { observedAt: latest + 1 });
    await nextAt(time);
    await w.reverts(
      w.contract.itemFound(terms, reports),
      "ReportOutOfTime",
      latest + 1,
      earliest,
      latest,
    );
  }

  const activate = async (condition, conditionData = ZeroHash) =>
    w.activate({ condition: condition.target, conditionData, expiry: (await now()) + 365 * DAY });

  it("takes reports from inside the window for two days, also after it has closed", async () => {
    const terms = await w.activate();
    await expectBounds(terms, dueAt(terms) + DAY, dueAt(terms));
    await expectBounds(terms, dueAt(terms) + 3 * DAY, dueAt(terms) + DAY);
    await expectBounds(
      terms,
      closesAt(terms),
      closesAt(terms) - FILING_PERIOD,
      closesAt(terms) - 1,
    );
    await expectBounds(terms, endsAt(terms) - 1, closesAt(terms) - 1, closesAt(terms) - 1);
    await nextAt(endsAt(terms));
    await w.reverts(w.prove(terms), "ClaimWindowClosed", closesAt(terms));
  });

  it("opens no public check in that time, and takes no report in one", async () => {
    const terms = await w.activate();
    await nextAt(dueAt(terms));
    await w.open(terms, w.rival);
    await nextAt(closesAt(terms) - 10);
    await w.open(terms);
    await mineAt(closesAt(terms) - 1);
    await w.reverts(w.post(0, terms, "found"), "CheckExpired", closesAt(terms));
    await w.reverts(w.open(terms, w.stranger), "ClaimWindowClosed", closesAt(terms));
  });

  it("takes a report for a batch's item until the batch can be released", async () => {
    const terms = await w.newTerms();
    const [receipt] = (await w.commit([terms])).receipts;
    const reports = await w.reports(terms, { observedAt: closesAt(terms) - 1 });
    await nextAt(endsAt(terms) - 1);
    await expect(w.contract.itemFoundInBatch(terms, receipt, reports)).to.changeEtherBalance(
      w.owner,
      PENALTY,
    );
  });

  // Each makes an item expire in the latest block, which nothing can undo.
  const FOR_GOOD = {
    async "a revocation"() {
      const terms = await activate(w.onDemand);
      await w.onDemand.connect(w.owner).revoke(w.idOf(terms));
      return terms;
    },
    async "an attested event"() {
      const event = { name: "the sale", attesters: [w.rival.address], threshold: 1 };
      const terms = await activate(w.events, eventId(event));
      await w.events.connect(w.rival).attest(...attestationOf(event));
      return terms;
    },
  };
  for (const [name, expire] of Object.entries(FOR_GOOD)) {
    it(`gives two days after ${name}`, async () => {
      const terms = await expire();
      const due = (await now()) + terms.grace;
      await expectBounds(terms, due + DAY, due);
      await expectBounds(terms, due + 3 * DAY, due + DAY);
    });
  }

  // Each has the item due long before `time`, and could make it valid again until its expiry.
  const FOR_A_WHILE = {
    inactivity: async () =>
      activate(
        w.inactivity,
        encodeCondition({ kind: "inactivity", period: 1, start: await now() }),
      ),
    "weekly hours"(time) {
      const sinceMonday = Math.floor((time + 3 * DAY) / HOUR) % 168;
      const offline = Array.from({ length: 168 }, (_, hour) => hour !== (sinceMonday + 48) % 168);
      return activate(w.weekly, encodeCondition({ kind: "weekly", hours: { offline, offset: 0 } }));
    },
    async "another's condition"() {
      const condition = await deployContract("MockCondition");
      await condition.set(0, 1);
      return activate(condition);
    },
  };
  for (const [name, start] of Object.entries(FOR_A_WHILE)) {
    it(`gives an hour under ${name}, and two days to reports from after the expiry`, async () => {
      const time = (await now()) + 30 * DAY;
      const terms = await start(time);
      await expectBounds(terms, time, time - HOUR);
      await expectBounds(terms, dueAt(terms) + DAY, dueAt(terms));
      await expectBounds(terms, dueAt(terms) + 3 * DAY, dueAt(terms) + DAY);
    });
  }

  it("keeps a report's hour while the expiry passes", async () => {
    const terms = await FOR_A_WHILE.inactivity();
    await expectBounds(terms, dueAt(terms) + 60, dueAt(terms) + 60 - HOUR);
  });
});

describe("contract: a revocation from before the promise", () => {
  let w, terms, revokedAt;
  const timesOf = async (call) => (await call).slice(1).map(Number);
  const expiringAt = (expiry) => ({ ...terms, expiry });
  const open = (by, receipt) =>
    w.as(by).verifyAccessInBatch(terms, receipt, "0x", { value: 3n * FEE });

  /** The expiry from which the grace counts, and the one from which the window does. */
  async function expectTimes(call, graceFrom, windowFrom = graceFrom) {
    expect(await timesOf(call)).to.eql([
      dueAt(expiringAt(graceFrom)),
      closesAt(expiringAt(windowFrom)),
    ]);
  }

  async function commitAt(days, items = [terms]) {
    await nextAt(revokedAt + days * DAY);
    return (await w.commit(items)).receipts[0];
  }
  const after = (days) => revokedAt + days * DAY + 1;

  beforeEach(async () => {
    w = await loadWorld();
    terms = await w.newTerms({ condition: w.onDemand.target, expiry: (await now()) + 365 * DAY });
    await w.onDemand.connect(w.owner).revoke(w.idOf(terms));
    revokedAt = await now();
  });

  it("counts from the revocation while there is no promise", async () => {
    await expectTimes(w.contract.checkExpiry(terms), revokedAt);
  });

  it("counts from the second after the batch, before and after the owner takes it out", async () => {
    const receipt = await commitAt(100);
    await expectTimes(w.contract.checkReceipt(terms, receipt), after(100));
    await mineAt(after(110));
    await open(w.owner, receipt);
    await expectTimes(w.contract.checkExpiry(terms), after(100));
    await open(w.stranger, receipt);
    await expectTimes(w.contract.checkReceipt(terms, receipt), after(100));
  });

  it("gives each of two batches its own times, and keeps the later window for an owner who uses it", async () => {
    const early = await commitAt(10, [terms, await w.newTerms()]);
    const late = await commitAt(200);
    await expectTimes(w.contract.checkReceipt(terms, early), after(10));
    await expectTimes(w.contract.checkReceipt(terms, late), after(200));
    await mineAt(after(203));
    await open(w.owner, late);
    await expectTimes(w.contract.checkReceipt(terms, early), after(10), after(200));
    await open(w.provider, early);
    await expectTimes(w.contract.checkExpiry(terms), after(10), after(200));
    const quiet = quietAt(expiringAt(after(200)));
    await w.reverts(w.as(w.provider).release([terms]), "NotReleasable", w.idOf(terms), quiet);
  });

  it("keeps the times of an active item when a later batch is named", async () => {
    await nextAt(revokedAt + 10 * DAY - 1);
    await w.as(w.owner).addItem(terms);
    await nextAt(revokedAt + 10 * DAY);
    await w.as(w.provider).confirmItem(terms);
    const receipt = await commitAt(20);
    await expectTimes(w.contract.checkReceipt(terms, receipt), after(10));
    await open(w.provider, receipt);
    await expectTimes(w.contract.checkExpiry(terms), after(10));
  });

  it("starts the window anew if a stranger takes it out of its batch", async () => {
    const receipt = await commitAt(10);
    await nextAt(revokedAt + 30 * DAY);
    await open(w.stranger, receipt);
    await expectTimes(w.contract.checkExpiry(terms), after(10), after(30));
  });
});
