import { expect } from "chai";
import fc from "fast-check";
import { parsePolicy } from "../../../../src";
import { requireAccepted } from "../../../../src/features/policy/accept";
import { plainOf } from "../../../../src/features/policy/format/plain";
import { extendOntology, foreignOntology } from "../../../../src/features/policy/ontology/ontology";
import { rulebookOf } from "../../../../src/features/policy/policy";
import { parsePublished, publish } from "../../../../src/features/policy/published";
import { CONSENTS } from "../../../../src/protocol/rule";
import { DAY, PREFIXES, outline, owner, provider } from "./fixture";

const RUNS = { seed: 7, numRuns: 120 };
// Few enough that rules meet, and with every relation among them.
const DATA = [
  "content",
  "photo",
  "blurred-photo",
  "profile",
  "location",
  "coordinates",
  "city",
  "country",
  "address",
  "check-in",
  "health",
];
const SERVICES = ["publisher", "forum", "super-app", "bank"];
const PURPOSES = ["requested-service", "publishing", "marketing", "advertising"];
const RECIPIENTS = ["provider", "public"];

const some = (names) => fc.subarray(names, { minLength: 1 });
const mostly = (usual, rare) =>
  fc.oneof({ arbitrary: usual, weight: 6 }, { arbitrary: rare, weight: 1 });
const rarely = (arbitrary) => mostly(fc.constant(undefined), arbitrary);
const target = {
  data: fc.constantFrom("ALL", ...DATA),
  dataDescendants: rarely(fc.boolean()),
  service: mostly(fc.constant("ALL"), fc.constantFrom(...SERVICES)),
  serviceDescendants: rarely(fc.boolean()),
};
const permits = (purposes, recipients) =>
  fc.record({
    ...target,
    effect: fc.constant("permit"),
    purposes,
    recipients,
    retention: fc.integer({ min: 1, max: 400 }).map((days) => `${days}d`),
    abstraction: rarely(fc.nat(3)),
    modification: rarely(fc.boolean()),
    notification: rarely(fc.boolean()),
    consent: mostly(fc.constant("explicit"), fc.constantFrom(...CONSENTS)),
    penalty: fc.option(
      fc.integer({ min: 1, max: 9 }).map((digit) => `0.0${digit}`),
      { nil: undefined, freq: 2 },
    ),
  });
const denials = fc.record({
  ...target,
  effect: fc.constant("deny"),
  purposes: fc.option(some(PURPOSES), { nil: undefined }),
  recipients: rarely(some(RECIPIENTS)),
});
const rulesOf = (permit) =>
  fc
    .array(mostly(permit, denials), { minLength: 3, maxLength: 10 })
    .map((rules) => rules.map((rule, at) => ({ id: `r${at}`, ...rule })));
const ownerRules = rulesOf(
  permits(
    fc.oneof(fc.constant("ALL"), some(PURPOSES)),
    mostly(fc.constant("ALL"), some(RECIPIENTS)),
  ),
);
const providerRules = rulesOf(
  permits(fc.subarray(PURPOSES, { minLength: 1, maxLength: 2 }), some(RECIPIENTS)),
);
const withShuffle = (arbitrary) =>
  arbitrary.chain((list) =>
    fc.tuple(fc.constant(list), fc.shuffledSubarray(list, { minLength: list.length })),
  );
const services = fc.constantFrom(...SERVICES);

describe("for any two policies", () => {
  it("the order of rules changes no decision and no match", () => {
    const effects = new Set();
    const property = ([mine, myOther], [theirs, theirOther], service, purposes) => {
      const owners = [mine, myOther].map((rules) => owner(rules));
      const providers = [theirs, theirOther].map((rules) => provider(rules, { service }));
      for (const data of DATA) {
        for (const [one, other] of [owners, providers]) {
          const decision = one.decide({ data, service, purposes });
          expect(other.decide({ data, service, purposes })).to.eql(decision);
          effects.add(decision.effect);
        }
        expect(owners[1].match(providers[1], data)).to.eql(owners[0].match(providers[0], data));
      }
    };
    fc.assert(
      fc.property(
        withShuffle(ownerRules),
        withShuffle(providerRules),
        services,
        some(PURPOSES),
        property,
      ),
      RUNS,
    );
    expect([...effects]).to.have.members(["permit", "deny"]);
  });

  it("a match exceeds the limits of neither side", () => {
    const outcomes = { deal: 0, offer: 0, none: 0 };
    const ontology = extendOntology([]);
    const isUnder = (name, top) =>
      top === "ALL" || ontology.get(name).lineage.has(ontology.get(top));
    const wei = (penalty) => BigInt(penalty.at(-1)) * 10n ** 16n;
    const property = (myRules, theirRules, service) => {
      const mine = owner(myRules);
      const theirs = provider(theirRules, { service });
      for (const type of DATA) {
        const { outcome, deal } = mine.match(theirs, type);
        outcomes[outcome]++;
        if (!deal) continue;
        const { data, purposes, recipients, retention, modification, consent, penalty } = deal;
        expect(ontology.get(type).ladder.get(ontology.get(data)) > 0).to.equal(outcome === "offer");
        const uses = deal.uses ?? purposes.map((purpose) => ({ purpose, recipients }));
        for (const use of uses) {
          const question = {
            data,
            service,
            purposes: [use.purpose],
            recipients: use.recipients,
            retention,
            consent,
          };
          expect(mine.decide({ ...question, modification }).effect).to.equal("permit");
          expect(theirs.decide(question).effect).to.equal("permit");
        }
        requireAccepted(rulebookOf(theirs), { ...deal, penalty: `${penalty ?? 1n}` });

        // The rest goes by the rules as they were written, and not by the code that decides.
        const { rules } = mine.match(theirs, data);
        const myOwn = myRules.filter(({ id }) => rules.owner.includes(id));
        const theirOwn = theirRules.filter(({ id }) => rules.provider.includes(id));
        expect([myOwn.length > 0, theirOwn.length > 0]).to.eql([true, true]);
        for (const rule of [...myOwn, ...theirOwn])
          expect(retention).to.be.at.most(parseInt(rule.retention) * DAY);
        for (const rule of myOwn) {
          if (rule.penalty) expect(penalty >= wei(rule.penalty)).to.equal(true);
          if (!rule.modification) expect(modification).to.equal(false);
          if (rule.notification) expect(deal.notification).to.equal(true);
          expect(CONSENTS.indexOf(consent)).to.be.at.least(CONSENTS.indexOf(rule.consent));
        }
        for (const rule of theirOwn) {
          if (rule.penalty) expect(penalty <= wei(rule.penalty)).to.equal(true);
          if (!rule.notification) expect(deal.notification).to.equal(false);
          expect(purposes).to.include.members(rule.purposes);
        }
        for (const [purpose, recipient] of uses.flatMap((use) =>
          use.recipients.map((to) => [use.purpose, to]),
        )) {
          const allows = (rule) =>
            [rule.purposes].flat().some((top) => isUnder(purpose, top)) &&
            (rule.recipients === "ALL" || rule.recipients.includes(recipient));
          expect(myOwn.some(allows)).to.equal(true);
          const denies = (rule) =>
            rule.effect === "deny" &&
            rule.service === "ALL" &&
            rule.dataDescendants !== false &&
            [...ontology.get(data).reveals].some(({ name }) => isUnder(name, rule.data)) &&
            (rule.purposes ?? ["ALL"]).some((top) => isUnder(purpose, top)) &&
            (rule.recipients?.includes(recipient) ?? true);
          expect([...myRules, ...theirRules].filter(denies)).to.eql([]);
        }
      }
    };
    fc.assert(fc.property(ownerRules, providerRules, services, property), {
      ...RUNS,
      numRuns: 250,
    });
    expect(Math.min(...Object.values(outcomes)), JSON.stringify(outcomes)).to.be.above(20);
  });
});

describe("for any policy", () => {
  const awkward = fc.constantFrom(
    "no",
    "1e3",
    "0x1F",
    "a: b",
    "#x",
    "- y",
    "<b>&amp;]]>",
    "\"'",
    "[a, b]",
    "*z",
    "<<",
    "ü😀",
    "```",
    "007",
  );
  const text = fc.oneof(awkward, fc.stringMatching(/^[!-~][ -~]{0,12}[!-~]$/));
  const extras = fc.record({
    id: text,
    description: fc.option(text, { nil: undefined }),
    recipients: fc.array(
      text.filter((name) => !/[,;]|^-/.test(name)),
      { minLength: 1, maxLength: 3 },
    ),
    retention: fc.oneof(
      fc.constant("indefinite"),
      fc.integer({ min: 1, max: 3e9 }).map((seconds) => `${seconds}s`),
    ),
    penalty: fc.bigInt({ min: 1n, max: 2n ** 96n - 1n }).map((amount) => `${amount}wei`),
  });

  it("YAML, XML and the published JSON all come back as they went", () => {
    const property = (rules, extra, name) => {
      const odd = { effect: "permit", data: "address", abstraction: "city", ...extra };
      const policy = parsePolicy(
        JSON.stringify({ role: "provider", service: "forum", name, rules: [...rules, odd] }),
      );
      const book = rulebookOf(policy);
      expect(book.rules.at(-1).id).to.equal(extra.id.replace(/ +/g, " "));
      for (const format of ["yaml", "xml"]) {
        const again = rulebookOf(parsePolicy(policy.format(format)));
        expect(plainOf(again)).to.eql(plainOf(book));
        expect(again.rules.at(-1)).to.include({
          penalty: BigInt(extra.penalty.slice(0, -3)),
          retention: parseInt(extra.retention) || Infinity,
        });
      }
      const unnoted = book.rules.map((rule) => ({ ...rule, description: undefined }));
      expect(plainOf(rulebookOf(parsePublished(JSON.parse(publish(book)))))).to.eql(
        plainOf({ ...book, rules: unnoted }),
      );
    };
    fc.assert(fc.property(ownerRules, extras, text, property), { ...RUNS, numRuns: 40 });
  });

  it("an ontology comes back from Turtle, whatever the order of its statements", () => {
    const relation = fc.constantFrom(
      "fb:inheritsFromData",
      "fb:hasLessDetailed",
      "fb:containsType",
      "skos:broadMatch",
    );
    // A statement points to an earlier type, so there is no cycle.
    const statement = fc
      .tuple(fc.nat(6), relation, fc.nat(6))
      .map(([a, how, b]) => `my:t${a + b + 1} a fb:DataType ; ${how} my:t${b} .`);
    const load = (lines) => extendOntology([{ name: "It", text: PREFIXES + lines.join("\n") }]);
    const derived = ({ concepts }) =>
      concepts
        .map((it) =>
          [
            it.name,
            ...[...it.ladder].map(([{ name }, at]) => name + at),
            ...[...it.reveals].map(({ name }) => name),
          ].join(),
        )
        .sort();
    const property = ([lines, shuffled]) => {
      const ontology = load(lines);
      for (const again of [
        load(shuffled),
        foreignOntology({ name: "It", text: ontology.toTurtle() }),
      ]) {
        expect([outline(again), derived(again)]).to.eql([outline(ontology), derived(ontology)]);
      }
    };
    fc.assert(
      fc.property(withShuffle(fc.array(statement, { minLength: 1, maxLength: 14 })), property),
      { ...RUNS, numRuns: 25 },
    );
  });
});
