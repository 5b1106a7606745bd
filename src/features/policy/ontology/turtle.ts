/** OWL in Turtle, in and out. */
import { DataFactory, type Quad, Writer } from "n3";
import { quote } from "../../../base/text";
import { type Concept, type Kind, NAMESPACE, type Relation } from "./concept";
import { type Parsed, parseTurtle } from "./syntax";

export interface Link {
  from: string;
  relation: Relation | "same" | "broadMatch";
  to: string;
}

/** What one file says that an ontology can use. */
export interface Statements extends Omit<Parsed, "quads"> {
  /** The properties and classes that it takes from our namespace. */
  words: Set<string>;
  kinds: [string, Kind][];
  special: string[];
  labels: Map<string, string>;
  links: Link[];
}

const RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
const RDFS = "http://www.w3.org/2000/01/rdf-schema#";
const OWL = "http://www.w3.org/2002/07/owl#";
const SKOS = "http://www.w3.org/2004/02/skos/core#";
const OWN_PREFIXES = { fb: NAMESPACE, owl: OWL, rdfs: RDFS, skos: SKOS };

const CLASSES: Record<Kind, string> = {
  data: "DataType",
  service: "ServiceType",
  purpose: "PurposeType",
};
const SPECIAL_CLASS = "SpecialDataType";
const INHERITS: Record<Kind, string> = {
  data: "inheritsFromData",
  service: "inheritsFromService",
  purpose: "inheritsFromPurpose",
};

const INVERSES = { hasLessDetailed: "hasMoreDetailed", containsType: "isContainedToType" };
const PAPER_PROPERTIES = [...Object.values(INHERITS), ...Object.entries(INVERSES).flat()];
export const VOCABULARY = [...Object.values(CLASSES), SPECIAL_CLASS, ...PAPER_PROPERTIES];

// The paper gives its classes and properties no namespace, so all of these are known by local name.
const KIND_OF_CLASS = new Map<string, Kind>([
  ...(Object.entries(CLASSES) as [Kind, string][]).map(([kind, name]) => [name, kind] as const),
  [SPECIAL_CLASS, "data"],
]);
const KIND_OF_DPV_CLASS = new Map<string, Kind>([
  ["PersonalData", "data"],
  ["SensitivePersonalData", "data"],
  ["SpecialCategoryPersonalData", "data"],
  ["Purpose", "purpose"],
]);
const SPECIAL_CLASSES = [SPECIAL_CLASS, "SpecialCategoryPersonalData"];
const each = (relation: Link["relation"], ...names: string[]): [string, Link["relation"]][] =>
  names.map((name) => [name, relation]);
const FORWARDS = new Map([
  ...each("parents", ...Object.values(INHERITS), "broader", "subClassOf"),
  ...each("lessDetailed", "hasLessDetailed"),
  ...each("parts", "containsType"),
  ...each("same", "exactMatch", "sameAs", "equivalentClass"),
  ...each("broadMatch", "broadMatch"),
]);
const BACKWARDS = new Map([
  ...each("parents", "narrower"),
  ...each("lessDetailed", "hasMoreDetailed"),
  ...each("parts", "isContainedToType"),
  ...each("broadMatch", "narrowMatch"),
]);

/** `name` stands for the file in messages. Nothing that the file points to is fetched. */
export function readTurtle(text: string, name: string): Statements {
  const { quads, ...parsed } = parseTurtle(text, name);
  const read: Statements = {
    ...parsed,
    words: new Set(),
    kinds: [],
    special: [],
    labels: new Map(),
    links: [],
  };
  for (const quad of quads) {
    const { subject, predicate, object } = quad;
    if (predicate.value.startsWith(NAMESPACE)) read.words.add(predicate.value);
    if (predicate.value === `${RDF}type` && object.value.startsWith(NAMESPACE)) {
      read.words.add(object.value);
    }
    const property = localName(predicate.value);
    const isNamed = subject.termType === "NamedNode" && object.termType === "NamedNode";
    if (isNamed) takeLink(read, quad);
    else if (PAPER_PROPERTIES.includes(property)) {
      // Ignoring it would let the data escape a denial.
      throw parsed.errorAt(
        [subject.value, predicate.value],
        `${quote(property)} must relate names, with commas between them, and not text or a list in brackets.`,
      );
    } else if (object.termType === "Literal") takeLabel(read, quad);
  }
  return read;
}

function takeLabel({ labels }: Statements, { subject, predicate, object }: Quad): void {
  if (predicate.value !== `${RDFS}label` && predicate.value !== `${SKOS}prefLabel`) return;
  const isEnglish = "language" in object && object.language.startsWith("en");
  if (isEnglish || !labels.has(subject.value)) labels.set(subject.value, object.value);
}

function takeLink(read: Statements, { subject, predicate, object }: Quad): void {
  const from = subject.value;
  const to = object.value;
  const property = localName(predicate.value);
  const className = localName(to);
  const isTyping = predicate.value === `${RDF}type`;
  const ownKind = isTyping || property === "subClassOf" ? KIND_OF_CLASS.get(className) : undefined;
  if (isTyping || ownKind) {
    const kind = ownKind ?? KIND_OF_DPV_CLASS.get(className);
    if (kind === undefined || KIND_OF_CLASS.has(localName(from))) return;
    read.kinds.push([from, kind]);
    if (SPECIAL_CLASSES.includes(className)) read.special.push(from);
    return;
  }
  // Editors and reasoners say that a class is a kind of owl:Thing, and of itself.
  const isTrivial = [OWL, RDFS, SKOS].some((namespace) => to.startsWith(namespace));
  if (isTrivial || (from === to && property === "subClassOf")) return;
  const forwards = FORWARDS.get(property);
  const backwards = BACKWARDS.get(property);
  if (forwards) read.links.push({ from, relation: forwards, to });
  if (backwards) read.links.push({ from: to, relation: backwards, to: from });
}

export function localName(iri: string): string {
  return iri.slice(Math.max(...["#", "/", ":"].map((mark) => iri.lastIndexOf(mark))) + 1);
}

export function writeTurtle(concepts: Concept[], prefixes: Map<string, string>): string {
  const others = [...prefixes].filter(([, iri]) => !Object.values(OWN_PREFIXES).includes(iri));
  const writer = new Writer({ prefixes: { ...OWN_PREFIXES, ...Object.fromEntries(others) } });
  const iri = (value: string): Quad["predicate"] => DataFactory.namedNode(value);
  function say(subject: string, predicate: string, ...objects: string[]): void {
    for (const object of objects) writer.addQuad(iri(subject), iri(predicate), iri(object));
  }
  const own = (name: string): string => NAMESPACE + name;
  const irisOf = (some: Concept[]): string[] => some.map(({ iris }) => iris[0]);

  say(NAMESPACE.slice(0, -1), `${RDF}type`, `${OWL}Ontology`);
  for (const name of KIND_OF_CLASS.keys()) say(own(name), `${RDF}type`, `${OWL}Class`);
  say(own(SPECIAL_CLASS), `${RDFS}subClassOf`, own(CLASSES.data));
  for (const name of PAPER_PROPERTIES) {
    say(own(name), `${RDF}type`, `${OWL}ObjectProperty`);
  }
  for (const [name, inverse] of Object.entries(INVERSES)) {
    say(own(name), `${OWL}inverseOf`, own(inverse));
  }

  for (const concept of concepts) {
    const { kind, label, iris } = concept;
    const [subject, ...matches] = iris;
    const className = concept.isMarkedSpecial ? SPECIAL_CLASS : CLASSES[kind];
    say(subject, `${RDF}type`, `${OWL}NamedIndividual`, own(className));
    if (label !== undefined) {
      writer.addQuad(iri(subject), iri(`${RDFS}label`), DataFactory.literal(label));
    }
    say(subject, own(INHERITS[kind]), ...irisOf(concept.parents));
    say(subject, own("hasLessDetailed"), ...irisOf(concept.lessDetailed));
    say(subject, own("containsType"), ...irisOf(concept.parts));
    say(subject, `${SKOS}exactMatch`, ...matches);
    say(subject, `${SKOS}broadMatch`, ...concept.broadMatches);
    say(subject, `${SKOS}narrowMatch`, ...concept.narrowMatches);
  }
  let text = "";
  // Without a stream to write to, it calls back at once.
  writer.end((_error, result: string) => {
    text = result;
  });
  return text;
}
