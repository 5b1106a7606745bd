import { expect } from "chai";
import { readPolicy } from "../../../../src";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { eth } from "../../../support/network";
import { DAY, deny, owner, permit, provider, shipped, withTurtle } from "./fixture";

const ask = (policy, data, more = {}) =>
  policy.decide({ data, service: "forum", purposes: ["publishing"], ...more });
/** The effect, and the rules behind it. */
const answer = (...question) => {
  const { effect, rules } = ask(...question);
  return [effect, ...rules].join(" ");
};

describe("a decision", () => {
  const defer = cleanups();

  it("is to deny by default", () => {
    expect(ask(owner([permit("a", "post")]), "photo")).to.deep.include({
      effect: "deny",
      rules: [],
      offer: undefined,
      reasons: ["No rule permits photo at forum, and the default is to deny."],
    });
  });

  it("follows ALL and the descendants flags, for data and for services", () => {
    const answers = (more) => {
      const policy = owner([permit("a", "media", { service: "publisher", ...more })]);
      const pairs = [
        ["media", "publisher"],
        ["photo", "publisher"],
        ["media", "forum"],
        ["email", "bank"],
      ];
      return pairs.map(([data, service]) => ask(policy, data, { service }).effect[0]).join("");
    };
    expect(answers({})).to.equal("pppd");
    expect(answers({ dataDescendants: false })).to.equal("pdpd");
    expect(answers({ serviceDescendants: false })).to.equal("ppdd");
    expect(answers({ data: "ALL", service: "ALL", dataDescendants: false })).to.equal("pppp");
  });

  it("lets a denial beat a more specific permit", () => {
    expect(answer(owner([permit("a", "photo"), deny("b", "content")]), "photo")).to.equal("deny b");
    const narrow = owner([permit("a", "photo"), deny("b", "content", { dataDescendants: false })]);
    expect(answer(narrow, "photo")).to.equal("permit a");
  });

  it("denies the whole for a denied part, at any depth, and not the part for the whole", () => {
    const policy = owner([permit("a", "ALL"), deny("b", "last-name"), deny("c", "address")]);
    expect(ask(policy, "cv").reasons).to.eql(['Rule "b" denies last-name, which cv gives away.']);
    expect(answer(policy, "first-name")).to.equal("permit a");
    expect(answer(policy, "street")).to.equal("permit a");
    const bank = owner([permit("a", "ALL"), deny("b", "photo", { service: "bank" })]);
    expect(answer(bank, "photo", { service: "super-app" })).to.equal("deny b");
    expect(answer(bank, "photo", { service: undefined })).to.equal("deny b");
    expect(answer(bank, "photo", { service: "shop" })).to.equal("permit a");
  });

  it("denies the more detailed type too, and offers a less detailed one", () => {
    const decision = ask(
      owner([permit("a", "location"), deny("b", "neighbourhood")]),
      "coordinates",
    );
    expect(decision).to.deep.include({ effect: "deny", rules: ["b"] });
    expect(decision.offer).to.eql({ data: "city", retention: 30 * DAY, rules: ["a"] });
  });

  it("denies a whole whose part the owner gives only in less detail", () => {
    const rules = [permit("a", "activity"), permit("b", "coordinates", { abstraction: "city" })];
    expect(answer(owner(rules), "check-in")).to.equal("deny b");
    const exception = [permit("a", "address"), permit("b", "location", { abstraction: "city" })];
    expect(answer(owner(exception), "address")).to.equal("permit a");
  });

  it("holds a whole to the permits for its parts, unless a rule names the whole itself", () => {
    const wide = { purposes: ["publishing", "advertising"] };
    const rules = [
      permit("a", "content", wide),
      permit("b", "photo", { retention: "1d", consent: "yes" }),
    ];
    expect(ask(owner(rules), "profile").conditions).to.include({ retention: DAY, consent: "yes" });
    expect(ask(owner(rules), "profile", { purposes: ["advertising"] }).reasons).to.eql([
      'Rule "b" does not permit profile for advertising.',
      "That counts, since profile gives away photo.",
    ]);
    expect(answer(owner([...rules, permit("c", "profile", wide)]), "profile", wide)).to.equal(
      "permit c",
    );
  });

  it("withholds a part even where the whole also holds its permitted form", () => {
    const trip = withTurtle(
      defer,
      "my:Trip fb:inheritsFromData fb:post ; fb:containsType fb:city , fb:coordinates .",
    );
    const rules = [permit("a", "content"), permit("b", "coordinates", { abstraction: "city" })];
    expect(answer(owner(rules, trip), "my:Trip")).to.equal("deny b");
  });

  it("holds a detailed type to the limits on its less detailed forms", () => {
    const coarse = owner([permit("a", "ALL"), permit("b", "city", { abstraction: "country" })]);
    expect(["coordinates", "ip-address", "country"].map((data) => answer(coarse, data))).to.eql([
      "deny b",
      "deny b",
      "permit b",
    ]);
    const brief = owner([permit("a", "location"), permit("b", "city", { retention: "1d" })]);
    expect(ask(brief, "coordinates").conditions.retention).to.equal(DAY);
    const apart = owner([
      permit("a", "coordinates"),
      permit("b", "address", { abstraction: "city" }),
    ]);
    expect(answer(apart, "coordinates")).to.equal("permit a");
  });

  it("takes a denial to everyone for one to all", () => {
    expect(
      answer(
        owner([permit("a", "photo"), deny("b", "photo", { recipients: "Everyone" })]),
        "photo",
      ),
    ).to.equal("deny b");
  });

  it("holds a vague service to the rules for all that it may be or hold", () => {
    const shorter = owner([
      permit("a", "photo"),
      permit("b", "photo", { service: "social-network", retention: "1d" }),
    ]);
    const rulesAt = (service) => ask(shorter, "photo", { service }).rules.join();
    expect(["forum", "social-network", "super-app", "publisher", undefined].map(rulesAt)).to.eql([
      "a",
      "b",
      "a,b",
      "a,b",
      "a,b",
    ]);
    const wary = owner([permit("a", "photo"), deny("b", "ALL", { service: "dating" })]);
    expect(["forum", "publisher"].map((service) => answer(wary, "photo", { service }))).to.eql([
      "permit a",
      "deny b",
    ]);
    expect(ask(wary, "photo", { service: "publisher" }).reasons).to.eql([
      'Rule "b" denies photo at dating.',
      "That counts, since publisher may be or hold dating.",
    ]);
  });

  it("strikes a purpose under or above a denied one, and a denied recipient however it is spelled", () => {
    const open = permit("a", "ALL", { purposes: "ALL", recipients: "ALL" });
    const policy = owner([
      open,
      deny("b", "ALL", { purposes: ["advertising", "security"] }),
      deny("c", "ALL", { recipients: ["Acme Ltd"] }),
    ]);
    expect(answer(policy, "photo", { purposes: ["storage", "marketing"] })).to.equal("deny b");
    expect(answer(policy, "photo", { purposes: ["moderation"] })).to.equal("deny b");
    expect(answer(policy, "photo", { recipients: ["public", " ACME\u00a0 ltd"] })).to.equal(
      "deny c",
    );
    expect(answer(policy, "photo", { recipients: ["acme-ltd"] })).to.equal("deny c");
    expect(answer(policy, "photo", { recipients: ["public"] })).to.equal("permit a");
  });

  it("lets a specific permit replace a general one, with its purposes", () => {
    const policy = owner([
      permit("a", "content", { purposes: ["publishing", "research"], retention: "1d" }),
      permit("b", "photo"),
    ]);
    expect(ask(policy, "photo").conditions.retention).to.equal(30 * DAY);
    expect(answer(policy, "photo", { purposes: ["research"] })).to.equal("deny b");
    expect(answer(policy, "post", { purposes: ["research"] })).to.equal("permit a");
  });

  it("takes the strictest of permits of which neither is more specific", () => {
    const policy = owner([
      permit("a", "photo", { penalty: "0.03", modification: true, consent: "yes" }),
      permit("b", "ALL", {
        service: "forum",
        retention: "1d",
        penalty: "0.01",
        notification: true,
      }),
    ]);
    expect(ask(policy, "photo")).to.deep.include({
      rules: ["a", "b"],
      conditions: {
        retention: DAY,
        modification: false,
        notification: true,
        consent: "yes",
        penalty: eth(0.03),
      },
    });
  });

  it("needs one rule of the owner's for each pair of a purpose and a recipient", () => {
    const policy = owner([
      permit("a", "photo", { recipients: ["provider", "public"] }),
      permit("b", "photo", { purposes: ["research"], retention: "1d" }),
    ]);
    const purposes = ["publishing", "research"];
    expect(ask(policy, "photo", { purposes }).conditions.retention).to.equal(DAY);
    expect(ask(policy, "photo", { purposes, recipients: ["public"] }).reasons[0]).to.match(
      /not permit giving photo to "public" for research/,
    );
  });

  it("gives each abstraction level its own terms", () => {
    const policy = owner([
      permit("exact", "coordinates", { retention: "6h" }),
      permit("near", "coordinates", { abstraction: 1, retention: "7d" }),
      permit("far", "coordinates", { abstraction: "region", retention: "1y" }),
    ]);
    const ladder = ["coordinates", "neighbourhood", "city", "region", "country"];
    expect(ladder.map((data) => ask(policy, data).rules.join())).to.eql([
      "exact",
      "near",
      "near",
      "far",
      "far",
    ]);
    expect(ask(policy, "coordinates", { retention: DAY }).offer).to.include({
      data: "coordinates",
      retention: 6 * 3600,
    });
  });

  it("keeps a general permit from undoing an abstraction level", () => {
    const policy = owner([permit("a", "ALL"), permit("b", "coordinates", { abstraction: 2 })]);
    expect(["coordinates", "neighbourhood", "city"].map((data) => answer(policy, data))).to.eql([
      "deny b",
      "deny b",
      "permit b",
    ]);
  });

  it("takes less detail for a provider only as far as it says", () => {
    const policy = provider([
      permit("a", "coordinates", { abstraction: "city" }),
      permit("b", "photo"),
    ]);
    expect(
      ["coordinates", "city", "region", "blurred-photo"].map((data) => answer(policy, data)),
    ).to.eql(["permit a", "permit a", "deny", "deny"]);
  });

  it("holds a request to the rule's retention, modification and consent", () => {
    const policy = owner([permit("a", "photo", { consent: "yes" })]);
    expect(answer(policy, "photo", { retention: 30 * DAY, consent: "yes" })).to.equal("permit a");
    for (const more of [{ retention: 30 * DAY + 1 }, { modification: true }, { consent: "no" }]) {
      expect(answer(policy, "photo", more)).to.equal("deny a");
    }
  });

  it("is not changed by what a caller does to an earlier one", () => {
    const policy = owner([permit("a", "photo", { abstraction: 1 })]);
    ask(policy, "photo").rules.push("other");
    expect(answer(policy, "photo")).to.equal("deny a");
  });

  it("refuses a malformed question", async () => {
    const policy = owner([permit("a", "ALL", { recipients: "ALL" })]);
    const wrong = [
      { data: 7 },
      { purposes: "publishing" },
      { recipients: [""] },
      { recipients: ["ALL"] },
      { recipients: ["one,other"] },
      { retention: -1 },
      { consent: "maybe" },
      { modification: "no" },
      { service: "photo" },
    ];
    for (const more of wrong) await fails(() => ask(policy, "photo", more), "INVALID_INPUT");
  });
});

describe("the legal baseline", () => {
  const articles = ({ findings }) =>
    findings.map(({ article }) => article.replace("GDPR Article ", ""));
  const open = { purposes: "ALL", recipients: "ALL", retention: "indefinite", consent: "explicit" };

  it("stops a request before any rule can permit it", () => {
    const policy = owner([permit("a", "ALL", open)]);
    const decision = ask(policy, "health", {
      purposes: [],
      recipients: [],
      retention: Infinity,
      consent: "yes",
    });
    expect(decision).to.deep.include({ effect: "deny", rules: [] });
    expect(articles(decision)).to.eql(["5(1)(b)", "5(1)(e)", "13(1)(e)", "9(2)(a)"]);
    expect(articles(ask(policy, "photo", { purposes: ["purpose"], retention: DAY }))).to.eql([
      "5(1)(b)",
    ]);
    expect(articles(ask(policy, "photo"))).to.eql(["5(1)(e)"]);
    expect(ask(policy, "health", { retention: DAY }).conditions.retention).to.equal(DAY);
  });

  it("lets a rule that falls short permit nothing, and no general rule step in", () => {
    const policy = owner([permit("a", "ALL"), permit("b", "photo", { retention: undefined })]);
    expect(answer(policy, "photo")).to.equal("deny b");
    expect(articles(ask(policy, "medical-record"))).to.eql(["9(2)(a)"]);
    expect(answer(provider([permit("a", "photo", { recipients: "ALL" })]), "photo")).to.equal(
      "deny a",
    );
  });

  it("is what a check cites, with the rule and its line", () => {
    const { findings } = owner([{ id: "bare", effect: "permit", data: "genetic" }]).check();
    expect(articles({ findings })).to.eql(["5(1)(b)", "5(1)(e)", "13(1)(e)", "9(2)(a)"]);
    expect(findings[3]).to.include({ check: "explicit-consent", rule: "bare", line: 1 });
  });

  it("finds special categories under a broad rule, unless another rule takes care of them", () => {
    const broad = permit("a", "document");
    expect(owner([broad]).check().findings[0].message).to.match(/"a" covers medical-record/);
    for (const other of [
      deny("b", "health"),
      permit("b", "medical-record", { consent: "explicit" }),
    ]) {
      expect(owner([broad, other]).check().findings).to.eql([]);
    }
    expect(articles(owner([broad, deny("b", "health", { service: "shop" })]).check())).to.eql([
      "9(2)(a)",
    ]);
  });

  it("only warns of what an owner leaves open, and finds it in a provider's policy", () => {
    const [mine, theirs] = [owner, provider].map((role) =>
      role([permit("a", "photo", open)]).check(),
    );
    expect([mine.findings.length, mine.warnings.length, theirs.findings.length]).to.eql([0, 3, 3]);
  });

  it("warns of a rule that has no effect", () => {
    const warnings = (policy) =>
      policy
        .check()
        .warnings.map(({ message }) => message)
        .join();
    expect(warnings(owner([deny("a", "ALL"), permit("b", "photo")]))).to.match(
      /"b" has no effect, since a denial beats every permit \("a"\)/,
    );
    expect(warnings(owner([permit("a", "photo", { abstraction: 2 })]))).to.match(
      /no form at abstraction level 2/,
    );
    expect(warnings(provider([permit("a", "photo", { service: "shop" })]))).to.match(
      /for shop, and this provider is forum/,
    );
  });

  it("warns of a provider's permit that its own denial undoes", () => {
    const rules = [
      permit("a", "photo", { purposes: ["marketing"] }),
      deny("b", "ALL", { purposes: ["advertising"] }),
    ];
    expect(provider(rules).check().warnings[0].message).to.match(
      /"a" has no effect, .* no deal for photo: Rule "b" denies/,
    );
  });

  it("warns of an owner's permit whose purposes are all denied, and not of one that holds somewhere", () => {
    const ads = [
      permit("a", "photo", { purposes: ["advertising"] }),
      deny("b", "ALL", { purposes: ["marketing"] }),
    ];
    expect(owner(ads).check().warnings[0].message).to.match(/"a" has no effect.*"b"/);
    const partly = [
      permit("a", "photo", { service: "publisher" }),
      deny("b", "ALL", { service: "dating" }),
    ];
    expect(owner(partly).check().warnings).to.eql([]);
  });

  it("warns a provider whose specific rule drops a general purpose", () => {
    const rules = [
      permit("a", "media", { purposes: ["publishing", "statistics"] }),
      permit("b", "photo"),
    ];
    expect(
      provider(rules)
        .check()
        .warnings.map(({ message }) => message),
    ).to.eql(['Rule "b" replaces "a" for photo, which is then not used for statistics.']);
  });

  it("is met by the policies that ship", () => {
    for (const name of ["owner.yaml", "provider.yaml"]) {
      expect(readPolicy(shipped(name)).check()).to.eql({ findings: [], warnings: [] });
    }
  });
});
