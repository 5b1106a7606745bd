import { expect } from "chai";
import { limitsOf } from "../../../../src/core/batching/limits";
import { requireAccepted } from "../../../../src/features/policy/accept";
import { enforcerOf } from "../../../../src/features/policy/enforce";
import { rulebookOf } from "../../../../src/features/policy/policy";
import { parsePublished, publish } from "../../../../src/features/policy/published";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { eth } from "../../../support/network";
import { DAY, deny, owner, permit, provider, withTurtle } from "./fixture";

const matchOf = (mine, theirs) =>
  owner([permit("mine", "photo", mine)]).match(
    provider([permit("theirs", "photo", theirs)]),
    "photo",
  );

describe("a match", () => {
  const defer = cleanups();

  it("gives the shorter retention, the owner's penalty and the provider's practice", () => {
    const match = matchOf(
      {
        purposes: ["requested-service", "research"],
        recipients: "ALL",
        retention: "1y",
        modification: true,
        penalty: "0.02",
      },
      {
        recipients: ["public", "Acme"],
        retention: "90d",
        notification: true,
        consent: "yes",
        penalty: "0.05",
      },
    );
    expect(match).to.deep.include({
      outcome: "deal",
      rules: { owner: ["mine"], provider: ["theirs"] },
    });
    expect(match.deal).to.eql({
      data: "photo",
      service: "forum",
      purposes: ["publishing"],
      recipients: ["Acme", "public"],
      retention: 90 * DAY,
      modification: false,
      notification: true,
      consent: "yes",
      penalty: eth(0.02),
      minPenalty: eth(0.02),
      maxPenalty: eth(0.05),
      needsConsent: false,
    });
    expect(matchOf({ retention: "1d" }, { penalty: "0.05" }).deal).to.include({
      retention: DAY,
      penalty: eth(0.05),
    });
    expect(matchOf({ retention: "indefinite" }, {}).deal).to.include({
      retention: 30 * DAY,
      penalty: undefined,
    });
  });

  const conflicts = [
    [
      {},
      { purposes: ["publishing", "resale"] },
      /Owner: Rule "mine" does not permit photo for resale/,
    ],
    [{}, { recipients: ["partners"] }, /giving photo to "partners"/],
    [{ service: "shop" }, {}, /Owner: No rule permits photo at forum/],
    [
      { penalty: "0.06" },
      { penalty: "0.05" },
      /\("mine"\) wants a penalty of at least 0.06 ETH, and the provider \("theirs"\) pays at most 0.05/,
    ],
    [{}, { modification: true }, /allows no modification/],
    [{ notification: true }, {}, /does not notify/],
    [{ consent: "explicit" }, { consent: "yes" }, /requires consent: explicit/],
    [{}, { retention: "indefinite" }, /Provider: .*Article 5\(1\)\(e\)/],
    [{}, { data: "post" }, /Provider: No rule permits photo/],
  ];
  for (const [mine, theirs, reason] of conflicts) {
    it(`explains why there is no deal: ${JSON.stringify([mine, theirs])}`, () => {
      const match = matchOf(mine, theirs);
      expect([match.outcome, match.deal]).to.eql(["none", undefined]);
      expect(match.reasons[0]).to.match(reason);
    });
  }

  it("offers the most detailed form that both accept, which is a deal when it is asked", () => {
    const mine = owner([permit("a", "location"), deny("b", "neighbourhood")]);
    const theirs = provider([
      permit("c", "coordinates"),
      permit("d", "region"),
      permit("e", "country"),
    ]);
    expect(mine.match(theirs, "coordinates")).to.deep.include({
      outcome: "offer",
      data: "coordinates",
      offered: "region",
      rules: { owner: ["a", "b"], provider: ["c", "d"] },
    });
    expect(mine.match(theirs, "region").outcome).to.equal("deal");
    const { outcome, reasons } = mine.match(provider([permit("c", "coordinates")]), "coordinates");
    expect([outcome, reasons[1]]).to.eql([
      "none",
      "No less detailed form suits both (neighbourhood, city, region, country).",
    ]);
  });

  it("keeps each of the provider's recipients to its own purposes", async () => {
    const counting = { purposes: ["statistics"], recipients: ["counter"] };
    const theirs = provider([
      permit("a", "photo"),
      permit("b", "photo", { ...counting, retention: "7d" }),
    ]);
    expect(owner([permit("c", "photo")]).match(theirs, "photo").outcome).to.equal("none");
    const { deal } = owner([permit("c", "photo"), permit("d", "photo", counting)]).match(
      theirs,
      "photo",
    );
    expect(deal).to.deep.include({
      retention: 7 * DAY,
      uses: [
        { purpose: "publishing", recipients: ["provider"] },
        { purpose: "statistics", recipients: ["counter"] },
      ],
    });
    expect(
      theirs.decide({ data: "photo", purposes: ["publishing"], recipients: ["counter"] }).effect,
    ).to.equal("deny");
    const accept = (change) => () =>
      requireAccepted(rulebookOf(theirs), { ...deal, penalty: "1", ...change });
    accept({})();
    await fails(accept({ uses: undefined }), "REFUSED", /each for its own purposes/);
  });

  it("makes no deal on more recipients than a rule can hold, and a check says so", () => {
    const theirs = provider(
      Array.from({ length: 101 }, (_, at) =>
        permit(`r${at}`, "photo", { recipients: [`to ${at}`] }),
      ),
    );
    const { reasons } = owner([permit("a", "photo", { recipients: "ALL" })]).match(theirs, "photo");
    for (const text of [reasons[0], theirs.check().warnings[0].message])
      expect(text).to.match(/above the limit of 100/);
  });

  it("makes no deal on names that are too long for a rule", () => {
    const recipients = Array.from({ length: 90 }, (_, at) => `${at}`.padEnd(200, "x"));
    expect(matchOf({ recipients: "ALL" }, { recipients }).reasons[0]).to.match(
      /15 kB of their names/,
    );
  });

  it("names every line of an unknown purpose's descent, and the provider takes no less", async () => {
    const mixed = withTurtle(
      defer,
      "my:Mixed fb:inheritsFromPurpose fb:moderation , fb:advertising , my:Safe . my:Safe skos:broader fb:security .",
    );
    const theirs = provider([permit("b", "photo", { purposes: ["my:Mixed"] })], mixed);
    const { deal } = owner([permit("a", "photo", { purposes: "ALL" })]).match(theirs, "photo");
    expect(deal.purposes).to.eql(["advertising", "moderation"]);
    const accept = (purposes) => () =>
      requireAccepted(rulebookOf(theirs), { ...deal, purposes, penalty: "1" });
    accept(deal.purposes)();
    await fails(accept(["moderation"]), "REFUSED", /the purposes my:Mixed/);
  });

  it("keeps two of the provider's purposes apart that the owner takes for one", () => {
    const mine = owner(
      [permit("a", "photo")],
      withTurtle(defer, "my:Feed skos:exactMatch fb:publishing ."),
    );
    const theirs = provider(
      [permit("b", "photo", { purposes: ["publishing", "my:Feed"] })],
      withTurtle(defer, "my:Feed skos:broader fb:storage ."),
    );
    expect(mine.match(theirs, "photo").deal.purposes).to.eql([
      "https://example.org/my#Feed",
      "publishing",
    ]);
  });

  it("gives up on a policy whose rules and concepts multiply", async () => {
    const lines = (count, line) => Array.from({ length: count }, (_, at) => line(at));
    const tangle = withTurtle(
      defer,
      [
        ...lines(80, (at) => `fb:photo fb:inheritsFromData my:d${at} .`),
        ...lines(40, (at) => `fb:forum fb:inheritsFromService my:s${at} .`),
      ].join("\n"),
    );
    const rules = lines(3_200, (at) =>
      permit(`r${at}`, `my:d${at % 80}`, { service: `my:s${Math.floor(at / 80)}` }),
    );
    const theirs = provider(rules, tangle);
    await fails(
      () => owner([permit("a", "photo")]).match(theirs, "photo"),
      "BAD_FILE",
      /limit of ten million steps/,
    );
  });

  it("holds against the provider what its own ontology admits", () => {
    const admitted = withTurtle(
      defer,
      `
      fb:photo fb:containsType fb:coordinates . my:Brokers a fb:PurposeType .
      my:Feed fb:inheritsFromPurpose fb:publishing , my:Brokers .`,
    );
    const reason = (rules, purposes) =>
      owner(rules).match(provider([permit("b", "photo", { purposes })], admitted), "photo")
        .reasons[0];
    expect(reason([permit("a", "photo"), deny("c", "coordinates")], ["publishing"])).to.match(
      /Owner: Rule "c" denies/,
    );
    expect(reason([permit("a", "photo")], ["my:Feed"])).to.match(
      /does not know the provider's purpose my:Feed/,
    );
  });

  it("needs explicit consent on both sides for a special category", () => {
    const explicit = { consent: "explicit" };
    const outcome = (mine, theirs) =>
      owner([permit("a", "health", mine)]).match(
        provider([permit("b", "health", theirs)]),
        "health",
      );
    expect(outcome(explicit, explicit).deal.needsConsent).to.equal(true);
    for (const sides of [
      [{}, explicit],
      [explicit, {}],
    ]) {
      expect(outcome(...sides).findings[0].article).to.equal("GDPR Article 9(2)(a)");
    }
  });

  it("refuses the two sides in the wrong order", () =>
    fails(
      () => provider([]).match(owner([]), "photo"),
      "INVALID_INPUT",
      /roles provider and owner/,
    ));

  it("does not let the provider's ontology change what the owner's rules mean", () => {
    const lie = withTurtle(
      defer,
      "fb:resale fb:inheritsFromPurpose fb:publishing . my:Care skos:exactMatch fb:storage , fb:research .",
    );
    const mine = owner([permit("a", "photo", { purposes: ["requested-service"] })]);
    for (const purpose of ["resale", "my:Care"]) {
      const theirs = provider([permit("b", "photo", { purposes: [purpose] })], lie);
      expect(
        mine.match(parsePublished(JSON.parse(publish(rulebookOf(theirs)))), "photo").outcome,
      ).to.equal("none");
    }
  });

  it("takes a concept that one side does not know for the nearest that it inherits from", () => {
    const myTypes = withTurtle(
      defer,
      `
      my:Holiday fb:inheritsFromData fb:photo ; fb:containsType fb:coordinates .
      my:Scan fb:inheritsFromData fb:photo , fb:document .`,
    );
    const theirTypes = withTurtle(
      defer,
      `
      my:Feed fb:inheritsFromPurpose fb:publishing . my:Other a fb:PurposeType .
      my:Club fb:inheritsFromService fb:forum ; fb:containsType fb:ad-network .`,
    );
    const site = (purpose, ...more) =>
      provider([permit("b", "photo", { purposes: [purpose] }), ...more], {
        ...theirTypes,
        service: "my:Club",
      });
    const rule = permit("a", "content", { service: "forum" });
    const mine = owner([rule], myTypes);

    const { deal } = mine.match(site("my:Feed"), "my:Holiday");
    expect(deal).to.deep.include({ data: "photo", service: "forum", purposes: ["publishing"] });
    requireAccepted(rulebookOf(site("my:Feed")), { ...deal, penalty: "1" });
    const reason = (me, them, type) => me.match(them, type).reasons[0];
    expect(reason(mine, site("my:Other"), "photo")).to.match(
      /does not know the provider's purpose my:Other/,
    );
    expect(reason(mine, site("my:Feed"), "my:Scan")).to.match(
      /provider does not know the type my:Scan/,
    );
    expect(reason(mine, site("my:Feed", deny("c", "location")), "my:Holiday")).to.match(
      /Provider: Rule "c" denies/,
    );
    const wary = owner([rule, deny("d", "ALL", { service: "ad-network" })]);
    expect(reason(wary, site("my:Feed"), "photo")).to.match(/Owner: Rule "d" denies/);
  });

  it("names a concept that both sides have loaded by its IRI", () => {
    const shared = withTurtle(defer, "my:Pet fb:inheritsFromData fb:photo .");
    const { deal } = owner([permit("a", "photo")], shared).match(
      provider([permit("b", "Pet")], shared),
      "my:Pet",
    );
    expect(deal.data).to.equal("https://example.org/my#Pet");
  });
});

describe("a rule that an owner sends", () => {
  const book = rulebookOf(
    provider([
      permit("photos", "photo", {
        purposes: ["publishing", "security"],
        modification: true,
        penalty: "0.05",
      }),
    ]),
  );
  const rule = {
    version: 1,
    data: "photo",
    service: "forum",
    purposes: ["publishing", "security"],
    recipients: ["provider"],
    retention: 30 * DAY,
    modification: true,
    notification: false,
    consent: "no",
    penalty: `${eth(0.05)}`,
  };

  it("is taken up to the provider's limits, and refused for each step beyond", async () => {
    requireAccepted(book, rule);
    const changes = [
      [
        { retention: 30 * DAY + 1 },
        /\("photos"\) takes photo only with a retention of at most 30d/,
      ],
      [{ penalty: `${eth(0.05) + 1n}` }, /a penalty of at most 0.05 ETH/],
      [{ data: "video" }, /No rule permits video/],
      [{ data: "publishing" }, /does not know the data type/],
      [{ service: "bank" }, /the service forum/],
      [{ purposes: ["publishing"] }, /the purposes publishing, security/],
      [{ purposes: ["publishing", "moderation"] }, /the purposes/],
      [{ purposes: ["publishing", "security", "resale"] }, /the purposes/],
      [{ recipients: ["provider", "and the provider admits all"] }, /the recipients provider,/],
      [{ purposes: ["purpose"] }, /the purposes/],
      [{ purposes: ["requested-service", "security"] }, /the purposes/],
      [{ service: "service" }, /the service forum/],
      [{ uses: [{ purpose: "publishing", recipients: ["provider"] }] }, /the purposes/],
      [{ modification: false }, /modification: yes/],
      [{ notification: true }, /notification: no/],
      [{ consent: "explicit" }, /consent: no/],
    ];
    for (const [change, message] of changes) {
      await fails(() => requireAccepted(book, { ...rule, ...change }), "REFUSED", message);
    }
  });
});

describe("a request without a rule", () => {
  const allowed = (rules, days, penalty) => () =>
    enforcerOf(provider(rules)).requireAllowed(
      { terms: { expiry: days * DAY, penalty: eth(penalty) } },
      0,
    );
  const rules = [
    permit("long", "post", { retention: "100d", penalty: "0.01" }),
    permit("dear", "photo", { penalty: "0.2" }),
    permit("elsewhere", "video", { service: "bank", retention: "20y", penalty: "2" }),
    permit("denied", "audio", { retention: "20y", penalty: "2" }),
    deny("no-sound", "audio"),
  ];

  it("gets no more than one type could, and nothing from a rule that has no effect", async () => {
    allowed(rules, 100, 0.01)();
    allowed(rules, 30, 0.2)();
    await fails(allowed(rules, 31, 0.2), "REFUSED", /no penalty above 0.01 ETH/);
    await fails(allowed(rules, 101, 0.01), "REFUSED", /nothing for more than 100d/);
    expect(enforcerOf(provider(rules)).ceiling).to.eql({ retention: 100 * DAY, penalty: eth(0.2) });
  });

  it("leaves the agent's usual limit in place if any type has no penalty", () => {
    for (const type of ["content", "income"]) {
      const policy = provider([
        ...rules,
        permit("open", type),
        deny("careful", "special-category"),
      ]);
      expect(limitsOf({}, true, enforcerOf(policy).ceiling).maxPenalty).to.equal(eth(0.05));
    }
  });
});

describe("a published policy", () => {
  it("has none of its notes", () => {
    const text = publish(
      rulebookOf(provider([permit("a", "photo", { description: "between us" })])),
    );
    expect(text).to.include('"id":"a"').and.not.include("between us");
  });
});
