import { type ForgetbondError, inContext, invalidInput } from "../../../base/errors";
import { fold, spellingHint, nearest } from "../../../base/spelling";
import { quote } from "../../../base/text";
import { readShipped } from "../shipped";
import { type Concept, type Kind, NAMESPACE, NOUNS, portableName } from "./concept";
import { OntologyError, declare } from "./declare";
import { derive } from "./derive";
import { type Statements, VOCABULARY, localName, readTurtle, writeTurtle } from "./turtle";

export interface Ontology {
  concepts: Concept[];
  /** By its exact name or by any of its IRIs. */
  get(name: string): Concept | undefined;
  /** By a name as people type it. The error suggests the nearest one. */
  find(kind: Kind, name: string): Concept;
  toTurtle(): string;
}

/** A file's text, and what stands for it in messages. */
export interface Source {
  name: string;
  text: string;
}

const MAX_PREFIXES = 200;
/** `ALL` is taken, and an empty name is none. */
const RESERVED = ["all", ""];

let shipped: Statements | undefined;
let builtIn: Ontology | undefined;

/** The built-in ontology, with these Turtle files added. */
export function extendOntology(sources: Source[]): Ontology {
  shipped ??= readTurtle(readShipped("ontology.ttl"), "The built-in ontology");
  builtIn ??= ontologyOf([shipped]);
  if (sources.length === 0) return builtIn;
  const files = sources.map(({ name, text }) => readTurtle(text, name));
  const declared = new Set(files.flatMap(({ kinds }) => kinds.map(([iri]) => iri)));
  for (const file of files) checkSpelling(file, builtIn, declared);
  const all = [shipped, ...files];
  return withFileAndLine(files, () => ontologyOf(all));
}

/** Another party's whole ontology, whose built-in part may be of another release. */
export function foreignOntology({ name, text }: Source): Ontology {
  const files = [readTurtle(text, name)];
  return withFileAndLine(files, () => ontologyOf(files));
}

/** A typo in a built-in name would make a new concept, or no relation, and so escape a denial. */
function checkSpelling(file: Statements, base: Ontology, declared: Set<string>): void {
  for (const iri of file.words) {
    const word = portableName(iri);
    if (VOCABULARY.includes(word)) continue;
    throw file.errorAt(
      [iri],
      `${quote(word)} is no built-in class or property; ${spellingHint(word, VOCABULARY)}`,
    );
  }
  for (const iri of file.links.flatMap(({ from, to }) => [from, to])) {
    const name = portableName(iri);
    if (name === iri || base.get(iri) || declared.has(iri) || VOCABULARY.includes(name)) continue;
    const near = nearest(
      name,
      base.concepts.map((it) => [it.name, it.name]),
    );
    const advice =
      near === undefined
        ? "give your own a namespace of your own."
        : `did you mean ${quote(near)}?`;
    throw file.errorAt([iri], `${quote(name)} is no built-in concept; ${advice}`);
  }
  if (file.kinds.length + file.links.length > 0) return;
  throw file.errorAt([], "It has no data type, service type or purpose.");
}

function withFileAndLine(files: Statements[], build: () => Ontology): Ontology {
  try {
    return build();
  } catch (error) {
    if (!(error instanceof OntologyError)) throw error;
    const file = files.findLast(({ lines }) => error.iris.some((iri) => lines.has(iri)));
    throw file?.errorAt(error.iris, error.message) ?? error;
  }
}

function ontologyOf(files: Statements[]): Ontology {
  const prefixes = new Map<string, string>();
  for (const [prefix, namespace] of files.flatMap((file) => [...file.prefixes])) {
    if (prefix && !prefixes.has(prefix)) prefixes.set(prefix, namespace);
  }
  if (prefixes.size > MAX_PREFIXES) {
    throw new OntologyError(`has more than the limit of ${MAX_PREFIXES} prefixes`);
  }
  const used = new Map<string, string>();
  function nameOf(iri: string): string {
    if (iri.startsWith(NAMESPACE)) {
      return /^(?!all$)[a-z][a-z0-9-]*$/.test(portableName(iri)) ? portableName(iri) : iri;
    }
    const local = localName(iri);
    const namespace = iri.slice(0, iri.length - local.length);
    const prefix = [...prefixes].find((entry) => entry[1] === namespace)?.[0];
    if (prefix === undefined || !/^[\p{L}\p{N}_-]+$/u.test(local)) return iri;
    used.set(prefix, namespace);
    return `${prefix}:${local}`;
  }
  const concepts = declare(files, nameOf);
  derive(concepts);

  const named = concepts.flatMap((it) => it.iris.map((iri) => ({ it, iri, name: nameOf(iri) })));
  for (const it of concepts) [...it.broadMatches, ...it.narrowMatches].forEach(nameOf);
  // An IRI comes last, so that no prefix can make a name that hides one.
  const exact = new Map([
    ...named.map(({ it, name }) => [name, it] as const),
    ...named.map(({ it, iri }) => [iri, it] as const),
  ]);
  // Loading a vocabulary must not change what a name meant, so whole names come before local ones.
  const spellings = [
    named.map(({ it, name }) => ({ it, spelling: name })),
    named.map(({ it, iri }) => ({ it, spelling: localName(iri) })),
  ];
  const tiers = spellings.map(indexOf);

  function search(kind: Kind, typed: string): Concept {
    const bare = exact.get(typed.replace(/^<(.*)>$/, "$1"));
    if (bare?.kind === kind) return bare;
    const candidates = tiers.map((tier) => [...(tier.get(fold(typed)) ?? [])]);
    const fitting = candidates.map((some) => some.filter((it) => it.kind === kind));
    const [first, second] = fitting.find((some) => some.length > 0) ?? [];
    if (first && !second) return first;
    if (first && second) {
      throw invalidInput(
        "ambiguous-concept",
        `${quote(typed)} could be ${quote(first.name)} or ${quote(second.name)}; write one of those.`,
        { kind, candidates: [first.name, second.name] },
      );
    }
    const labelled = concepts.map((it) => ({ it, spelling: it.label ?? it.name }));
    const ofKind = [...spellings.flat(), ...labelled].filter(({ it }) => it.kind === kind);
    const suggestion = nearest(
      localName(typed),
      ofKind.map(({ it, spelling }) => [spelling, it.name]),
    );
    throw unknownConcept(kind, typed, { other: bare ?? candidates.flat()[0], suggestion });
  }

  return {
    concepts,
    get: (name) => exact.get(name),
    find(kind, name) {
      const concept = exact.get(name);
      return concept?.kind === kind ? concept : search(kind, name.trim());
    },
    toTurtle: () => writeTurtle(concepts, used),
  };
}

/** `other` is a concept of another kind that has this name. */
function unknownConcept(
  kind: Kind,
  typed: string,
  { other, suggestion }: { other?: Concept; suggestion?: string },
): ForgetbondError {
  const problem = other ? `is a ${NOUNS[other.kind]}, not a` : "is not a known";
  const ending = suggestion === undefined ? "." : `; did you mean ${quote(suggestion)}?`;
  const message = `${quote(typed)} ${problem} ${NOUNS[kind]}${ending}`;
  const error = invalidInput("unknown-concept", message, { kind, suggestion });
  if (other || !typed.includes(":")) return error;
  return inContext(error, { after: "If it is from a vocabulary, load that as an ontology." });
}

function indexOf(entries: { it: Concept; spelling: string }[]): Map<string, Set<Concept>> {
  const index = new Map<string, Set<Concept>>();
  for (const { it, spelling } of entries) {
    const key = fold(spelling);
    if (!RESERVED.includes(key)) index.set(key, (index.get(key) ?? new Set<Concept>()).add(it));
  }
  return index;
}
