import { readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import Ajv from "ajv";
import { expect } from "chai";
import { parse } from "yaml";
import { parsePolicy, readPolicy } from "../../../../src";
import { schemaFor } from "../../../../src/features/policy/format/schema";
import { extendOntology } from "../../../../src/features/policy/ontology/ontology";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { PREFIXES, saved, shipped } from "./fixture";

const YAML = `version: 1
role: provider
name: Café
service: forum
rules:
  - id: a
    description: R&D <notes>
    effect: permit
    data: coordinates
    dataDescendants: false
    service: publisher
    serviceDescendants: true
    purposes: [publishing, security]
    recipients: [provider, Müller Inc.]
    retention: 36h
    abstraction: city
    modification: true
    notification: false
    consent: explicit
    penalty: 0.100000000000000001 ETH
`;

const XML = `<?xml version="1.0" encoding="UTF-8"?>
<Policy xmlns="urn:forgetbond:xpacml:1" version="1" role="provider" name="Café">
  <SERVICE_TYPE>forum</SERVICE_TYPE>
  <Rule id="a">
    <Description>R&amp;D &lt;notes&gt;</Description>
    <Effect>permit</Effect>
    <DATA_TYPE>coordinates</DATA_TYPE>
    <DATA_TYPE_DESCENDANTS>NO</DATA_TYPE_DESCENDANTS>
    <SERVICE_TYPE>publisher</SERVICE_TYPE>
    <SERVICE_TYPE_DESCENDANTS>YES</SERVICE_TYPE_DESCENDANTS>
    <PURPOSE>publishing</PURPOSE>
    <PURPOSE>security</PURPOSE>
    <RECIPIENTS>
      <RECIPIENT>provider</RECIPIENT>
      <RECIPIENT>Müller Inc.</RECIPIENT>
    </RECIPIENTS>
    <RETENTION_PERIOD>36h</RETENTION_PERIOD>
    <Abstraction_LEVEL>city</Abstraction_LEVEL>
    <MODIFICATION_PERMISSION>YES</MODIFICATION_PERMISSION>
    <NOTIFICATION>NO</NOTIFICATION>
    <CONSENT>EXPLICIT</CONSENT>
    <PENALTY>0.100000000000000001 ETH</PENALTY>
  </Rule>
</Policy>
`;

describe("a policy's file", () => {
  const defer = cleanups();
  const read = (content) => readPolicy(saved(defer, "policy", content));

  it("goes between YAML and XML with every element of the paper, and loses nothing", () => {
    expect(parsePolicy(YAML).format("xml")).to.equal(XML);
    expect(parsePolicy(XML).format("yaml")).to.equal(YAML);
  });

  const utf16 = (text) => Buffer.from(`\ufeff${text}`, "utf16le");
  const sameFiles = {
    "Windows line ends and a byte order mark": `\ufeff${YAML.replaceAll("\n", "\r\n")}`,
    "old line ends": YAML.replaceAll("\n", "\r"),
    "UTF-16": utf16(YAML),
    "a chat's code fence": `\`\`\`yaml\n${YAML}\`\`\`\n`,
    "a web page's spaces": YAML.replace(/^ +/gm, (spaces) => "\u00a0".repeat(spaces.length)),
    "decomposed accents and curled quotes": YAML.normalize("NFD").replace("forum", "“forum”"),
    "document marks": `---\n${YAML}---\n`,
    "other spellings": YAML.replace("dataDescendants: false", "DATA_TYPE_DESCENDANTS: No")
      .replace("permit", "Allow")
      .replace("36h", "P1DT12H")
      .replace(" ETH", ""),
    "anchors and a merge": YAML.replace(
      "rules:",
      "x-usual: &usual {effect: permit, retention: 1d}\nrules:",
    ).replace("effect: permit\n", "<<: *usual\n"),
    JSON: JSON.stringify(parse(YAML), null, "\t"),
    "JSON with a comment and an exponent": `// mine\n${JSON.stringify(parse(YAML)).replace(/"0\.1.*ETH"/, "1.00000000000000001e-01")}`,
    minutes: YAML.replace("36h", "PT2160M"),
    "XML in UTF-16": utf16(XML.replace("UTF-8", "UTF-16")),
    "XML in the encoding that it declares": Buffer.from(
      XML.replace("UTF-8", "ISO-8859-1"),
      "latin1",
    ),
    "XML after blank lines, in a fence": `\n\`\`\`xml\n${XML}\`\`\`\n`,
    "XML with prefixes": XML.replace(/<(\/?)(?=[A-Z])/g, "<$1x:").replace("xmlns=", "xmlns:x="),
    "XML with comments, CDATA and an attribute": XML.replace(
      "<Effect>permit</Effect>",
      "<!-- c -->",
    )
      .replace('id="a"', 'id="a" Effect="Permit"')
      .replace("36h", "\n<![CDATA[36h]]> "),
  };
  for (const [what, content] of Object.entries(sameFiles)) {
    it(`reads the same with ${what}`, () => expect(read(content).format("yaml")).to.equal(YAML));
  }

  const laughs = Array.from(
    { length: 30 },
    (_, at) => `x-${at + 1}: &a${at + 1} [*a${at}, *a${at}]`,
  );
  const mistakes = [
    [
      YAML.replace("coordinates", "cordinates"),
      /line 9: "cordinates" is not a known data type; did you mean "coordinates"\?/,
    ],
    [YAML.replace("security", "securty"), /line 13: .* purpose; did you mean "security"/],
    [
      YAML.replace("retention", "retension"),
      /line 15: A rule has no key "retension"; did you mean "retention"/,
    ],
    [YAML.replace("permit", "permt"), /line 8: .*did you mean "permit"/],
    [YAML.replace("36h", "6 months"), /line 15: .*a month has no one length/],
    [YAML.replace("36h", "P6M"), /line 15: .*a month has no one length/],
    [YAML.replace("36h", "6m"), /line 15: .*a minute is min/],
    [YAML.replace("36h", "1y6m"), /line 15: .*a minute is min/],
    [
      YAML.replace("[provider, Müller Inc.]", "\n      - one, other"),
      /line 15: "one, other" is not one name/,
    ],
    [
      YAML.replace("[provider, Müller Inc.]", "\n      -one\n      -other"),
      /"-one -other" is not one name/,
    ],
    [XML.replace(/<\/?RECIPIENT>/g, ""), /line 13: "provider Müller Inc." is not one name/],
    [YAML.replace("[publishing, security]", "! advertising"), /line 13: .*negates nothing/],
    [YAML.replace("36h", "30"), /line 15: "30" is not a retention/],
    [YAML.replace(/0\.1.*/, "0,05"), /line 20: .*with a decimal point/],
    [YAML.replace("city", "photo"), /line 16: "photo" is no less detailed form of "coordinates"/],
    [YAML.replace("service: publisher", "service:"), /line 11: A value is missing/],
    [
      YAML.replace("[publishing, security]", "publishing, security"),
      /line 13: "publishing, security" is not one name/,
    ],
    [YAML.replace("security", "ALL"), /line 13: ALL must stand alone/],
    [YAML.replace("permit", "deny"), /line 15: A denial has no retention/],
    [YAML.replace("    effect: permit\n", ""), /line 6: The rule lacks the key "effect"/],
    [`${YAML}    Effect: deny`, /line 21: The key "effect" is given twice/],
    [
      `${YAML}  - {id: a, effect: deny, data: ALL}`,
      /line 21: The id "a" is taken by the rule on line 6/,
    ],
    [YAML.replace("service: forum\n", ""), /A provider must say what service it is/],
    [YAML.replace("role: provider", "role: owner"), /line 4: Only a provider says/],
    [YAML.replace("    data:", "\tdata:"), /line \d+: This is not valid YAML/],
    [`${YAML}---\n${YAML}`, /line 21: A second document/],
    [YAML.replace("id: a", 'id: "\\e[2J"'), /line 6: "\\u\{1b\}\[2J" has a control character/],
    [Buffer.from(YAML, "latin1"), /line 3: This is not text in UTF-8/],
    ["# nothing\n", /It is empty/],
    ["role: owner\nrules: &a [*a]", /line 2: The alias "a" has no anchor that ends above it/],
    [["x-0: &a0 [x, x]", ...laughs].join("\n"), /limit of a million values/],
    [`rules: ${"[".repeat(100_000)}`, /limit of 16 levels/],
    [`${"- ".repeat(100_000)}x`, /limit of 16 levels/],
    [
      Array.from({ length: 3_000 }, (_, at) => `${" ".repeat(at)}a:`).join("\n"),
      /limit of 16 levels/,
    ],
    [`role: owner\nx-rule: &r {}\nrules: [${"*r,".repeat(20_001)}]`, /limit of 20,000 rules/],
    [YAML.replace("security", "security,".repeat(100)), /limit of 100 items/],
    [YAML.replace("Café", "x".repeat(201)), /line 3: .*limit of 200 characters/],
    [Buffer.alloc(16 * 2 ** 20 + 1, " "), /larger than the limit of 16 MB/],
    [XML.replace("coordinates", "cordinates"), /line 7: .*did you mean "coordinates"/],
    [XML.replaceAll("NOTIFICATION", "NOTIFICATON"), /line 20: A rule has no key "NOTIFICATON"/],
    [XML.replace("</Effect>", "</Efect>"), /line 6: This is not well-formed XML/],
    [XML.replace("<Effect>", "stray <Effect>"), /line 4: .*has text beside its elements/],
    [
      XML.replace("</Rule>", "<Effect>deny</Effect></Rule>"),
      /line 23: The key "effect" is given twice/,
    ],
    [XML.replace("R&amp;D", "&secret;"), /line 5: .*undefined entity/],
    [XML.slice(0, -10), /not well-formed XML/],
    ["<html></html>", /root element must be <Policy>/],
    [`<Policy>${"<a>".repeat(100_000)}`, /limit of 16 levels/],
  ];
  for (const [index, [content, message]] of mistakes.entries()) {
    it(`is refused with ${message.source} (${index})`, () =>
      fails(() => read(content), "BAD_FILE", message));
  }

  it("is refused with a DOCTYPE, and no entity is read", async () => {
    const entity = `<!DOCTYPE Policy [<!ENTITY x SYSTEM "file://${saved(defer, "secret", "hunter2")}">]>\n<Policy`;
    const error = await fails(
      () => read(XML.replace("<Policy", entity).replace("36h", "&x;")),
      "BAD_FILE",
      /line 2: A DOCTYPE is refused/,
    );
    expect(error.message).not.to.include("hunter2");
  });

  it("asks for an upgrade when it is of a later version", async () => {
    await fails(
      () => read(`novelty: 1\n${YAML.replace("version: 1", "version: 2")}`),
      "NEWER_VERSION",
    );
    await fails(() => read(XML.replace('version="1"', 'version="2"')), "NEWER_VERSION");
  });

  it("finds its ontology in its own folder, and can have no other kind of file read", async () => {
    const text = (file) =>
      `role: owner\nontology: ${file}\nrules: [{id: a, effect: deny, data: Pet}]`;
    const path = saved(defer, "policy.yaml", text("my.ttl"));
    writeFileSync(join(dirname(path), "my.ttl"), `${PREFIXES} my:Pet a fb:DataType .`);
    expect(readPolicy(path).format("xml")).to.match(/<ONTOLOGY>my.ttl<[^]*<DATA_TYPE>my:Pet</);
    await fails(() => parsePolicy(text("my.ttl")), "BAD_FILE", /has no folder/);
    await fails(() => read(text("policy.yaml")), "BAD_FILE", /does not end in .ttl/);
    await fails(() => read(text("https://example.org/my.ttl")), "BAD_FILE", /nothing is fetched/);
    await fails(
      () => read(text("gone.ttl")),
      "BAD_FILE",
      /Cannot read the ontology .*no such file/,
    );
  });
});

describe("the JSON Schema", () => {
  const schema = JSON.parse(readFileSync(shipped("schema.json"), "utf8"));

  it("ships as `policy schema` writes it", () =>
    expect(schema).to.eql(schemaFor(extendOntology([]))));

  it("takes good policies, and marks mistakes", () => {
    const validate = new Ajv({ strictTypes: false }).compile(schema);
    const examples = ["owner.yaml", "provider.yaml"].map((name) =>
      readFileSync(shipped(name), "utf8"),
    );
    for (const text of [YAML, YAML.replace("city", "pd:City"), ...examples]) {
      expect(validate(parse(text)), JSON.stringify(validate.errors)).to.equal(true);
    }
    const mistakes = [
      ["coordinates", "cordinates"],
      ["retention", "retension"],
      ["permit", "deny"],
      ["36h", "36"],
      ["service: forum\n", ""],
    ];
    for (const mistake of mistakes)
      expect(validate(parse(YAML.replace(...mistake))), mistake[1]).to.equal(false);
  });
});
