import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { Parser } from "n3";
import { readOntology } from "../../../../src/features/policy/format/files";
import { extendOntology, foreignOntology } from "../../../../src/features/policy/ontology/ontology";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { PREFIXES, deny, outline, owner, permit, saved } from "./fixture";

const load = (turtle) => extendOntology([{ name: '"my.ttl"', text: PREFIXES + turtle }]);
const names = (concepts) => [...concepts].map(({ name }) => name).sort();
const chain = (length, relation) =>
  Array.from({ length }, (_, at) => `my:t${at + 1} ${relation} my:t${at} .`).join("\n");

describe("the built-in ontology", () => {
  const ontology = extendOntology([]);
  const data = (name) => ontology.find("data", name);

  it("has the paper's three relations", () => {
    expect(names(data("photo").lineage)).to.eql(["content", "media", "personal-data", "photo"]);
    expect(names(data("full-name").parts)).to.eql(["first-name", "last-name", "middle-name"]);
    const ladder = [...data("coordinates").ladder].map(([{ name }, level]) => `${level} ${name}`);
    expect(ladder).to.eql(["0 coordinates", "1 neighbourhood", "2 city", "3 region", "4 country"]);
    expect(names(ontology.find("service", "super-app").parts)).to.include("bank");
  });

  it("knows a concept by its name as typed, and by its IRI in DPV", () => {
    for (const name of [
      "Full Name",
      "FULL_NAME",
      "fullName",
      "pd:Name",
      "<https://w3id.org/dpv/pd#Name>",
    ]) {
      expect(data(name).name).to.equal("full-name");
    }
  });

  it("suggests the nearest name, and says when one is of another kind", async () => {
    await fails(
      () => data("foto"),
      "INVALID_INPUT",
      /"foto" is not a known data type; did you mean "photo"/,
    );
    await fails(() => data("gps"), "INVALID_INPUT", /did you mean "coordinates"/);
    await fails(() => data("marketing"), "INVALID_INPUT", /is a purpose, not a data type/);
    await fails(() => data("qqqqqq"), "INVALID_INPUT", /policy ontology` lists them/);
    await fails(() => data("pd:BloodType"), "INVALID_INPUT", /load that as an ontology/);
  });

  it("comes back whole from its own Turtle", () => {
    const again = foreignOntology({ name: "It", text: ontology.toTurtle() });
    expect(outline(again)).to.eql(outline(ontology));
  });
});

describe("an ontology of one's own", () => {
  const defer = cleanups();

  it("is read in the paper's words, in any namespace and in either direction", () => {
    const ontology = load(`
      my:Plate a my:DataType ; my:hasLessDetailed my:District .
      my:State my:hasMoreDetailed my:District . my:Plate my:hasLessDetailed my:State .
      my:Plate my:isContainedToType my:Car . my:Van my:inheritsFromData my:Car .
      my:Garage rdfs:subClassOf my:ServiceType , owl:Thing , my:Garage .`);
    const van = ontology.find("data", "van");
    expect(names(van.reveals)).to.eql(["my:District", "my:Plate", "my:State", "my:Van"]);
    expect(ontology.find("data", "my:Plate").ladder.get(ontology.get("my:State"))).to.equal(2);
    expect(names(ontology.find("service", "Garage").lineage)).to.eql(["my:Garage", "service"]);
  });

  it("passes on less detailed forms, and being special", () => {
    const ontology = load(`
      my:Track fb:inheritsFromData fb:coordinates .
      my:Scan fb:inheritsFromData fb:photo , fb:health . my:Album fb:containsType my:Scan .`);
    expect(names(ontology.get("my:Track").ladder.keys())).to.include("country");
    const isSpecial = (name) => ontology.get(name).isSpecial;
    expect(["my:Track", "my:Scan", "my:Album"].map(isSpecial)).to.eql([false, true, true]);
  });

  it("puts a type that is marked special under the special categories", () => {
    const ontology = load("my:Scan a fb:SpecialDataType ; fb:inheritsFromData fb:photo .");
    expect(names(ontology.get("my:Scan").parents)).to.eql(["photo", "special-category"]);
  });

  it("does not make a part that inherits from its whole give away the other parts", () => {
    const ontology = load(`
      my:Home a fb:DataType ; fb:containsType my:Town , my:Door ; fb:hasLessDetailed my:Town .
      my:Town skos:broader my:Home .`);
    expect(names(ontology.get("my:Town").reveals)).to.eql(["my:Town"]);
  });

  it("cannot take over a built-in name, and an unclear one is refused", async () => {
    const ontology = load(
      `my:Photo a fb:DataType . my:Pet a fb:DataType . <urn:other#Pet> a fb:DataType .`,
    );
    expect(ontology.find("data", "Photo").name).to.equal("photo");
    await fails(() => ontology.find("data", "pet"), "INVALID_INPUT", /"my:Pet" or "urn:other#Pet"/);
  });

  const refusals = [
    [
      "a cycle of inheritance",
      "fb:content fb:inheritsFromData fb:photo .",
      /cycle: "content" inherits from "photo", which inherits from "media", which inherits from "content"/,
    ],
    [
      "a cycle of detail",
      "fb:country fb:hasLessDetailed fb:city .",
      /cycle: "city" is more detailed than "region"/,
    ],
    ["a type that contains itself", "fb:cv fb:containsType fb:cv .", /cycle: "cv" contains "cv"/],
    ["a cycle through an exact match", "fb:photo skos:exactMatch fb:content .", /cycle/],
    [
      "a concept of two kinds",
      "fb:photo skos:broader fb:shop .",
      /both a (data|service) type and a/,
    ],
    ["detail between services", "fb:shop fb:hasLessDetailed fb:bank .", /only data types have/],
    [
      "a cycle, with its place",
      "\nmy:A a fb:DataType ; skos:broader my:A .",
      /^"my.ttl", line 5: The ontology has a cycle/,
    ],
    [
      "a slip in a built-in concept",
      "my:A fb:containsType fb:coordinate .",
      /line 4: "coordinate" is no built-in concept; did you mean "coordinates"/,
    ],
    [
      "a slip in a property",
      "my:A a fb:DataType ; fb:contains fb:photo .",
      /line 4: "contains" .* did you mean "containsType"/,
    ],
    [
      "text in place of a concept",
      'my:A a fb:DataType ; fb:containsType "photo" .',
      /line 4: "containsType" must relate names/,
    ],
    [
      "a list in brackets",
      "my:A a fb:DataType ; fb:containsType (fb:photo) .",
      /must relate names/,
    ],
    ["a long prefix", `@prefix z: <urn:${"a".repeat(200)}> .`, /line 4: A namespace has up to 200/],
    ["a base that could grow", "@base <a/> .", /a base is an absolute IRI/],
    ["a relative IRI", "<#pet> a fb:DataType .", /no absolute IRI/],
    ["a long IRI", `my:${"x".repeat(200)} a fb:DataType .`, /limit of 200 characters/],
    ["broken Turtle", "\n\nmy:Pet a .", /"my.ttl", line 6: This is not valid Turtle/],
    ["a file with no concept", 'my:Pet rdfs:label "pet" .', /has no data type/],
    ["too many levels", `my:t0 a fb:DataType . ${chain(70, "skos:broader")}`, /limit of 64 levels/],
    [
      "too many levels from the top",
      `my:t9000 a fb:DataType . ${chain(9_000, "fb:containsType")}`,
      /limit of 64 levels/,
    ],
    [
      "too many concepts",
      `my:t0 a fb:DataType . ${chain(10_000, "skos:broader")}`,
      /limit of 10,000 concepts/,
    ],
    [
      "too many parts",
      `fb:cv fb:containsType ${Array.from({ length: 300 }, (_, at) => `my:p${at}`)} .`,
      /more than 256 concepts/,
    ],
  ];
  for (const [what, turtle, message] of refusals) {
    it(`is refused for ${what}`, () => fails(() => load(turtle), "BAD_FILE", message));
  }

  it("is refused above its size", async () => {
    const path = saved(defer, "large.ttl", Buffer.alloc(16 * 2 ** 20 + 1, " "));
    await fails(() => readOntology([path]), "BAD_FILE", /larger than the limit of 16 MB/);
  });
});

const folder = process.env.DPV_DATA;

(folder ? describe : describe.skip)("the Data Privacy Vocabulary in $DPV_DATA", () => {
  const files = ["pd.ttl", "purposes.ttl"].map((name) => join(folder ?? "", name));
  const DPV = "https://w3id.org/dpv#";
  let ontology, quads;
  const stated = (ending) => quads.filter(({ predicate }) => predicate.value.endsWith(ending));
  const typed = (type) =>
    stated("#type")
      .filter(({ object }) => object.value === type)
      .map(({ subject }) => subject.value);
  before(() => {
    ontology = readOntology(files);
    quads = files.flatMap((file) => new Parser().parse(readFileSync(file, "utf8")));
  });

  it("loads whole: every category and purpose, with each of its parents", () => {
    const all = typed("http://www.w3.org/2000/01/rdf-schema#Class");
    expect(all).to.have.length(354);
    // A sector is neither data nor a purpose.
    expect(all.filter((iri) => !ontology.get(iri))).to.eql([`${DPV}Sector`]);
    for (const { subject, object } of stated("#broader")) {
      expect(ontology.get(subject.value).parents, subject.value).to.include(
        ontology.get(object.value),
      );
    }
    expect(names(ontology.get("pd:BirthCountry").parents)).to.eql(["country", "pd:BirthPlace"]);
  });

  it("has its special categories, and no others", () => {
    const special = typed(`${DPV}SpecialCategoryPersonalData`);
    expect(special).to.have.length(32);
    const found = typed("http://www.w3.org/2000/01/rdf-schema#Class").filter(
      (iri) => ontology.get(iri)?.isSpecial,
    );
    expect(found).to.have.members(special);
  });

  it("has every IRI to which the built-in ontology links, and changes nothing within that", () => {
    const known = new Set(quads.flatMap(({ subject, object }) => [subject.value, object.value]));
    const builtIn = (concepts) => names(concepts).filter((name) => !name.includes(":"));
    for (const own of extendOntology([]).concepts) {
      const links = [...own.iris.slice(1), ...own.broadMatches, ...own.narrowMatches];
      expect(links.filter((iri) => !known.has(iri))).to.eql([]);
      const { lineage, reveals, isSpecial } = ontology.get(own.name);
      expect([builtIn(lineage), names(reveals), isSpecial], own.name).to.eql([
        names(own.lineage),
        names(own.reveals),
        own.isSpecial,
      ]);
    }
  });

  it("comes back whole from Turtle", () => {
    const again = foreignOntology({ name: "It", text: ontology.toTurtle() });
    expect(outline(again)).to.eql(outline(ontology));
  });

  it("lets built-in rules speak of its concepts, through any parent", () => {
    const rules = [
      permit("all", "ALL", { purposes: "ALL" }),
      deny("no-ads", "ALL", { purposes: "advertising" }),
      deny("no-health", "health"),
    ];
    const policy = owner(rules, { ontology: files });
    const answer = (data, purpose) => policy.decide({ data, purposes: [purpose] }).rules;
    expect(answer("pd:BloodType", "publishing")).to.eql(["no-health"]);
    expect(answer("pd:Tattoo", "dpv:RecruitmentTargetedAdvertising")).to.eql(["no-ads"]);
    expect(answer("pd:Tattoo", "dpv:PersonnelPayment")).to.eql(["all"]);
  });
});
