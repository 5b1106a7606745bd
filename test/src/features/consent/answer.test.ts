import { expect } from "chai";
import { answerOf } from "../../../../src/features/consent/answer";
import { precisionAt } from "../../../../src/features/consent/formats/entries";
import { preferencesOf } from "../../../support/consent";

const DAY = 86_400;
const PAYEE = "0x000000000000000000000000000000000000dEaD";
const RESEARCH = { purposes: ["research"] };

/** Each list of rules is one set of preferences, the first of which has entry 1. */
function answer(asked, ...sets) {
  const stated = sets.map((rules, index) => ({
    number: index + 1,
    policy: preferencesOf(...rules),
    payee: asked.payee,
  }));
  const usual = {
    purpose: "research",
    recipients: ["provider"],
    retention: 30 * DAY,
    price: 0n,
    serviceType: "shop",
  };
  return answerOf(stated, { ...usual, ...asked });
}

describe("preferences that answer a request", () => {
  it("grant what they permit, at their own precision and for their own time", () => {
    expect(answer({ data: "email" }, [{ data: "contact", ...RESEARCH }])).to.include({
      kind: "grant",
      precision: "email",
      retention: 30 * DAY,
      under: 1,
    });
    const roughly = { data: "coordinates", abstraction: "city", retention: "7d", ...RESEARCH };
    expect(answer({ data: "coordinates" }, [roughly])).to.include({
      kind: "grant",
      precision: "city",
      retention: 7 * DAY,
    });
  });

  it("refuse only what a rule denies", () => {
    const rules = [
      { data: "email", ...RESEARCH, service: "shop" },
      { effect: "deny", data: "ALL", purposes: ["resale"] },
    ];
    const kinds = [
      { data: "email", purpose: "resale" },
      { data: "email", purpose: "statistics" },
      { data: "email", recipients: ["a broker"] },
      { data: "email", serviceType: "bank" },
      { data: "phone" },
    ].map((asked) => answer(asked, rules).kind);
    expect(kinds).to.eql(["refusal", "wait", "wait", "wait", "wait"]);
    expect(answer({ data: "email" }).kind).to.equal("wait");
  });

  it("leave a special category to the owner, whatever they say", () => {
    expect(answer({ data: "health" }).reason).to.match(/special category/);
    for (const rule of [{ ...RESEARCH, consent: "explicit" }, RESEARCH, { effect: "deny" }]) {
      for (const data of ["health", "medical-record", "belief"]) {
        expect(answer({ data }, [{ data: "ALL", ...rule }]), data).to.include({ kind: "wait" });
      }
    }
  });

  it("do not let a broad type get round a special category or a denial under it", () => {
    const all = { data: "ALL", ...RESEARCH };
    expect(answer({ data: "document" }, [all]).reason).to.match(/takes in medical-record/);
    expect(answer({ data: "media" }, [all]).kind).to.equal("grant");
    expect(answer({ data: "media" }, [all, { effect: "deny", data: "photo" }]).reason).to.match(
      /takes in photo/,
    );
  });

  it("wait where a rule wants the owner asked, or a price has no payee", () => {
    const rules = [{ data: "email", ...RESEARCH }];
    expect(answer({ data: "email" }, [{ ...rules[0], consent: "yes" }]).reason).to.match(
      /asked to be asked/,
    );
    expect(answer({ data: "email", price: 1n }, rules).reason).to.match(/name nobody to be paid/);
    expect(answer({ data: "email", price: 1n, payee: PAYEE }, rules)).to.include({
      kind: "grant",
      payee: PAYEE,
    });
    expect(answer({ data: "email", payee: PAYEE }, rules)).to.include({
      kind: "grant",
      payee: undefined,
    });
  });

  it("give way to an override for each type that it has a rule on", () => {
    const general = [
      { data: "contact", ...RESEARCH },
      { effect: "deny", data: "gender" },
    ];
    const override = [
      { effect: "deny", data: "email" },
      { data: "gender", ...RESEARCH },
      { data: "address", purposes: ["statistics"] },
    ];
    const answers = ["email", "gender", "phone", "address"].map((data) =>
      answer({ data }, override, general),
    );
    expect(answers.map(({ kind, under }) => [kind, under])).to.eql([
      ["refusal", 1],
      ["grant", 1],
      ["grant", 2],
      ["wait", undefined],
    ]);
  });
});

describe("whether a consent stood at a time", () => {
  const grant = (more) => ({
    time: 100,
    deed: { kind: "grant", precision: "city", retention: 100, ...more },
  });
  const stood = (...entries) =>
    [99, 100, 149, 150, 199, 200].filter((time) => precisionAt(entries, time) === "city");

  it("is so from its grant or its payment, until its end or its withdrawal", () => {
    expect(stood(grant())).to.eql([100, 149, 150, 199]);
    expect(stood(grant(), { time: 150, deed: { kind: "withdrawal" } })).to.eql([100, 149]);
    expect(stood(grant({ payee: PAYEE }))).to.eql([]);
    expect(stood(grant({ payee: PAYEE }), { time: 150, deed: { kind: "payment" } })).to.eql([
      150, 199,
    ]);
    expect(stood({ time: 100, deed: { kind: "refusal" } })).to.eql([]);
  });

  it("ends with the block of a withdrawal that the server saw late", () => {
    expect(stood(grant(), { time: 900, deed: { kind: "withdrawal", minedAt: 150 } })).to.eql([
      100, 149,
    ]);
  });
});
