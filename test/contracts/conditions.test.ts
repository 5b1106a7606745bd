import { expect } from "chai";
import { ZeroHash, toBeHex } from "ethers";
import fc from "fast-check";
import { attestationOf, encodeCondition, eventId } from "../../src/protocol/condition";
import { parseOnlineHours } from "../../src/protocol/weekly";
import {
  DAY,
  HOUR,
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
import { deployContract } from "../support/hardhat";

const WEEK = 7 * DAY;

describe("contract: conditions", () => {
  let w;
  beforeEach(async () => (w = await loadWorld()));

  const newTerms = async (condition, conditionData = ZeroHash, more = {}) =>
    w.newTerms({
      condition: condition.target,
      conditionData,
      expiry: (await now()) + 365 * DAY,
      ...more,
    });
  const activate = async (...args) => w.activate(await newTerms(...args));
  const timesOf = async (terms) => (await w.contract.checkExpiry(terms)).slice(1).map(Number);
  const backstopOf = (terms) => [dueAt(terms), closesAt(terms)];
  const pays = (terms) => expect(w.prove(terms)).to.changeEtherBalance(w.owner, PENALTY);
  const release = (terms) => w.as(w.provider).release([terms]);
  const answerOf = async (condition, data = ZeroHash, item = ZeroHash) =>
    Number(await condition.expiresAt(item, w.owner, data));

  describe("on demand", () => {
    const revoke = (terms, by = w.owner) => w.onDemand.connect(by).revoke(w.idOf(terms));

    it("starts grace, the claim window and the quiet spell when the owner revokes", async () => {
      const terms = await activate(w.onDemand);
      await revoke(terms, w.stranger);
      await revoke(await newTerms(w.onDemand));
      expect(await answerOf(w.onDemand, ZeroHash, w.idOf(terms))).to.equal(0);
      expect(await timesOf(terms)).to.eql(backstopOf(terms));
      await expect(revoke(terms)).to.emit(w.onDemand, "Revoked").withArgs(w.owner, w.idOf(terms));
      const early = { ...terms, expiry: await now() };
      expect(await timesOf(terms)).to.eql(backstopOf(early));
      await expect(revoke(terms))
        .to.be.revertedWithCustomError(w.onDemand, "AlreadyRevoked")
        .withArgs(early.expiry);

      await w.reverts(release(terms), "NotReleasable", w.idOf(terms), quietAt(early));
      await mineAt(closesAt(early) - 100);
      await w.open(terms);
      expect((await w.contract.getCheck(w.idOf(terms), w.owner)).deadline).to.equal(
        closesAt(early),
      );
      await mineAt(endsAt(early));
      await w.reverts(w.prove(terms), "ClaimWindowClosed", closesAt(early));
      await expect(release(terms)).to.emit(w.contract, "ItemReleased");
    });

    it("gives the provider its whole grace, and the owner its whole window, if the owner revoked before the promise", async () => {
      const terms = await newTerms(w.onDemand);
      const offer = await w.signed(w.provider, terms);
      await revoke(terms);
      await nextAt((await now()) + 10 * DAY);
      await w.as(w.owner).countersignItem(...offer);
      const promised = { ...terms, expiry: (await now()) + 1 };
      expect(await timesOf(terms)).to.eql(backstopOf(promised));
      await w.reverts(release(terms), "NotReleasable", w.idOf(terms), quietAt(promised));
    });

    it("cannot push the expiry back", async () => {
      const terms = await activate(w.onDemand);
      await mineAt(dueAt(terms));
      await revoke(terms);
      expect(await timesOf(terms)).to.eql(backstopOf(terms));
      await pays(terms);
    });
  });

  describe("an attested event", () => {
    const attest = (by, event) => w.events.connect(by).attest(...attestationOf(event));
    const refuses = (call, error, arg) =>
      expect(call).to.be.revertedWithCustomError(w.events, error).withArgs(arg);

    it("happens when its one attester says so, for every item that names it", async () => {
      const event = { name: "the sale", attesters: [w.rival.address], threshold: 1 };
      const first = await activate(w.events, eventId(event));
      const second = await activate(w.events, eventId(event));
      await refuses(attest(w.owner, event), "NotAttester", w.owner);
      await attest(w.owner, { ...event, attesters: [w.owner.address] });
      await attest(w.rival, { ...event, name: "another sale" });
      expect(await answerOf(w.events, eventId(event))).to.equal(0);

      await expect(attest(w.rival, event)).to.emit(w.events, "Happened").withArgs(eventId(event));
      expect(await timesOf(first)).to.eql([(await now()) + first.grace, closesAt(first)]);
      await mineAt((await now()) + first.grace);
      await pays(first);
      // An attester cannot use up the claim window before the owner has noticed.
      await mineAt(closesAt(second) - 10);
      await pays(second);
    });

    it("needs a committee's threshold of distinct members, and then never moves", async () => {
      const event = { name: "the verdict", attesters: w.members, threshold: 2 };
      const id = eventId(event);
      await expect(attest(w.oracles[2], event))
        .to.emit(w.events, "Attested")
        .withArgs(id, w.oracles[2]);
      await refuses(attest(w.oracles[2], event), "AlreadyAttested", w.oracles[2]);
      await attest(w.oracles[0], { ...event, threshold: 1 });
      expect(await answerOf(w.events, id)).to.equal(0);
      await attest(w.oracles[0], event);
      const happenedAt = await now();
      await refuses(attest(w.oracles[1], event), "AlreadyHappened", happenedAt);
      expect(await answerOf(w.events, id)).to.equal(happenedAt);
    });
  });

  describe("weekly hours", () => {
    const dataOf = (online) => encodeCondition({ kind: "weekly", hours: parseOnlineHours(online) });
    async function nextMonday() {
      const date = new Date(1000 * ((await now()) + WEEK));
      return date.setUTCHours(-24 * ((date.getUTCDay() + 6) % 7), 0, 0, 0) / 1000 + WEEK;
    }
    const more = { grace: HOUR, maxPayouts: 3, repeatInterval: 60 };

    it("is due at weekends after the grace, and valid again from Monday", async () => {
      const terms = await activate(w.weekly, dataOf("weekdays"), more);
      const monday = await nextMonday();
      const due = monday - 2 * DAY + HOUR;
      await mineAt(due - 2);
      await w.reverts(w.prove(terms), "NotDue", due);
      await mineAt(due + 1);
      await pays(terms);

      await mineAt(monday - 3);
      const fromSunday = await w.reports(terms);
      await w.open(terms);
      await w.post(0, terms, "found");
      await nextAt(monday);
      await w.reverts(w.contract.itemFound(terms, fromSunday), "NotDue", due + WEEK);
      await w.reverts(w.post(1, terms, "found"), "NotDue", due + WEEK);
      expect(await timesOf(terms)).to.eql([due + WEEK, closesAt(terms)]);

      await mineAt(due + WEEK);
      const inGrace = await w.reports(terms, { observedAt: due + WEEK - 1 });
      await w.reverts(w.contract.itemFound(terms, inGrace), "ReportOutOfTime");
      await pays(terms);
      await w.reverts(release(terms), "NotReleasable", w.idOf(terms), quietAt(terms));
    });

    it("is due on every day once the expiry has passed", async () => {
      const monday = await nextMonday();
      const terms = await activate(w.weekly, dataOf("weekdays"), { ...more, expiry: monday + DAY });
      await mineAt(dueAt(terms));
      await pays(terms);
    });

    it("agrees with the calendar, for any hours in any zone", async () => {
      const week = fc
        .array(fc.boolean(), { minLength: 7, maxLength: 7 })
        .filter((days) => new Set(days).size === 2);
      const anything = fc.tuple(
        week,
        fc.nat(23),
        fc.integer({ min: -840, max: 840 }),
        fc.nat(WEEK),
      );
      for (const [days, shift, offset, wait] of fc.sample(anything, { seed: 4, numRuns: 25 })) {
        const offline = Array.from(
          { length: 168 },
          (_, hour) => days[Math.floor((hour + shift) / 24) % 7],
        );
        const isOffline = (time) => {
          const local = new Date(1000 * (time + 60 * offset));
          return offline[24 * ((local.getUTCDay() + 6) % 7) + local.getUTCHours()];
        };
        const time = (await now()) + 1 + wait;
        let start = time - (time % 60);
        while (!isOffline(start)) start += 60;
        while (isOffline(start - 60)) start -= 60;
        await mineAt(time);
        const data = encodeCondition({ kind: "weekly", hours: { offline, offset } });
        expect(await answerOf(w.weekly, data)).to.equal(start);
      }
    });

    it("has no periods if no hour, or every hour, is offline", async () => {
      for (const bits of [0n, 1n << 168n, (1n << 168n) - 1n, (1n << 256n) - 1n]) {
        expect(await answerOf(w.weekly, toBeHex(bits, 32))).to.equal(0);
      }
    });

    it("answers within its gas for the longest search", async () => {
      const monday = await nextMonday();
      const lone = await activate(w.weekly, toBeHex(1n, 32), more);
      const long = await activate(w.weekly, dataOf("mon 2-3"), more);
      await mineAt(monday + HOUR);
      expect((await timesOf(lone))[0]).to.equal(monday + WEEK + HOUR);
      expect((await timesOf(long))[0]).to.equal(monday - WEEK + 4 * HOUR);
    });
  });

  describe("inactivity", () => {
    it("runs from the start or the owner's last check-in, and ends with the next", async () => {
      await w.inactivity.connect(w.owner).checkIn();
      const start = (await now()) + 500;
      const terms = await activate(
        w.inactivity,
        encodeCondition({ kind: "inactivity", period: 30 * DAY, start }),
      );
      const span = 30 * DAY + terms.grace;
      await mineAt(start + DAY);
      await w.inactivity.connect(w.stranger).checkIn();
      expect(await timesOf(terms)).to.eql([start + span, closesAt(terms)]);

      await mineAt(start + span);
      expect((await w.contract.checkExpiry(terms)).due).to.equal(true);
      await expect(w.inactivity.connect(w.owner).checkIn())
        .to.emit(w.inactivity, "CheckedIn")
        .withArgs(w.owner);
      const due = (await now()) + span;
      await w.reverts(w.prove(terms), "NotDue", due);
      await mineAt(due);
      await pays(terms);
    });
  });

  describe("a condition that misbehaves", () => {
    const MODES = [
      "Answer",
      "Revert",
      "BurnGas",
      "ShortAnswer",
      "ReturnBomb",
      "RevertWithAnswer",
      "Costly",
    ];
    let condition;
    const set = (mode, time) => condition.set(MODES.indexOf(mode), time);
    beforeEach(async () => (condition = await deployContract("MockCondition")));

    for (const [mode, time] of [
      ["Revert", 1],
      ["BurnGas", 1],
      ["ShortAnswer", 1],
      ["RevertWithAnswer", 1],
      ["Answer", 2n ** 256n - 1n],
    ]) {
      it(`blocks no payout and locks no money: ${mode} ${time === 1 ? "" : "with a huge time"}`, async () => {
        await set(mode, time);
        const paid = await activate(condition);
        const checked = await activate(condition);
        const removed = await activate(condition);
        const left = await activate(condition);
        expect(await timesOf(paid)).to.eql(backstopOf(paid));
        await w.as(w.owner).removeItem(removed);
        await mineAt(dueAt(left));
        const proof = await w.contract.itemFound(paid, await w.reports(paid), {
          gasLimit: 400_000,
        });
        await expect(proof).to.emit(w.contract, "ViolationProven");
        await w.open(checked);
        await w.post(0, checked, "found");
        await w.post(1, checked, "found");
        await mineAt(endsAt(left));
        await release(left);
        await expect(w.drain()).to.changeEtherBalance(
          w.provider,
          eth(1) - 2n * (PAYOUT - eth("0.001")),
        );
      });
    }

    it("cannot move the claim window by lying, and is read no further than one word", async () => {
      const terms = await activate(condition);
      const due = (await now()) + 1 + terms.grace;
      for (const mode of ["Answer", "ReturnBomb"]) {
        await set(mode, 1);
        expect(await timesOf(terms)).to.eql([due, closesAt(terms)]);
      }
      await w.reverts(release(terms), "NotReleasable", w.idOf(terms), quietAt(terms));
    });

    it("cannot be made to fail by a caller who sends little gas", async () => {
      const terms = await activate(condition);
      await set("Costly", 1);
      await mineAt((await now()) + terms.grace);
      const outcomes = new Set();
      for (let gasLimit = 60_000; gasLimit < 180_000; gasLimit += 3_000) {
        const asking = w.contract.checkExpiry(terms, { gasLimit });
        outcomes.add(
          await asking.then(
            ({ due }) => `due: ${due}`,
            () => "refused",
          ),
        );
      }
      expect([...outcomes]).to.eql(["refused", "due: true"]);

      await set("Revert", 1);
      const starved = w.contract.itemFound(terms, await w.reports(terms), { gasLimit: 150_000 });
      await w.reverts(starved, "TooLittleGasForCondition", 125_000);
      await set("Answer", 1);
      expect((await w.contract.checkExpiry(terms, { gasLimit: 70_000 })).due).to.equal(true);
    });

    it("takes no report in a check from before the time at which the item is now due", async () => {
      const terms = await activate(condition, ZeroHash, { grace: 0 });
      await set("Answer", 1);
      await w.open(terms);
      const report = await w.report(w.oracles[0], terms);
      await set("Answer", (await now()) + 1);
      await w.reverts(w.as(w.oracles[0]).postReport(terms, w.owner, report), "ReportOutOfTime");
      expect(await w.stateOf(terms)).to.equal(State.Active);
    });
  });
});
