/** From the statements of several files to concepts, with exact matches merged into one. */
import { ForgetbondError } from "../../../base/errors";
import { compareText, quote } from "../../../base/text";
import { MAX_NAME_LENGTH } from "../../../protocol/rule";
import { type Concept, type Kind, NOUNS, ROOTS, SPECIAL_ROOT } from "./concept";
import type { Link, Statements } from "./turtle";

const MAX_CONCEPTS = 10_000;
const MAX_LINKS = 100_000;
const MAX_LABEL_LENGTH = 200;
const IRI = /^[a-z][a-z0-9+.-]*:[^\s<>\p{C}]+$/iu;

/** With the concepts that are at fault, from which its place in a file is found. */
export class OntologyError extends ForgetbondError {
  constructor(
    cause: string,
    readonly iris: string[] = [],
  ) {
    super("BAD_FILE", `The ontology ${cause}.`, { reason: "invalid-ontology" });
  }
}

/** What follows from the relations is left for `derive` to fill in. */
export function declare(files: Statements[], nameOf: (iri: string) => string): Concept[] {
  const links = files.flatMap((file) => file.links);
  if (links.length > MAX_LINKS) {
    throw new OntologyError("has more than the limit of 100,000 relations");
  }
  const roots = Object.entries(ROOTS).map(([kind, iri]) => [iri, kind] as [string, Kind]);
  const declared = [...files.flatMap((file) => file.kinds), ...roots];
  const kinds = spreadKinds(declared, links);

  const byIri = new Map<string, Concept>();
  const concepts: Concept[] = [];
  const matches = neighbours(links.filter(({ relation }) => relation === "same"));
  for (const [iri, kind] of kinds) {
    if (byIri.has(iri)) continue;
    const concept = newConcept(kind, [iri, ...reach(iri, matches).slice(1)], nameOf(iri));
    for (const each of concept.iris) byIri.set(checkIri(each), concept);
    concepts.push(concept);
    if (concepts.length > MAX_CONCEPTS) {
      throw new OntologyError("has more than the limit of 10,000 concepts");
    }
  }

  for (const { special, labels } of files) {
    for (const concept of special.flatMap((iri) => byIri.get(iri) ?? [])) {
      concept.isMarkedSpecial = true;
    }
    for (const [iri, label] of labels) {
      const concept = byIri.get(iri);
      if (concept) concept.label ??= label.slice(0, MAX_LABEL_LENGTH).replace(/\p{Cs}/gu, "");
    }
  }
  for (const link of links) relate(link, byIri);
  const counts = { data: 0, service: 0, purpose: 0 };
  for (const concept of concepts) {
    concept.ordinal = counts[concept.kind];
    counts[concept.kind]++;
    const special = byIri.get(SPECIAL_ROOT);
    // A denial of all special categories must reach it.
    const isUnderIt = concept === special || concept.parents.some((it) => it.isMarkedSpecial);
    if (special && concept.isMarkedSpecial && !isUnderIt) concept.parents.push(special);
    tidy(concept, byIri.get(ROOTS[concept.kind]));
  }
  return concepts;
}

/** Whatever is related to a concept is a concept of the same kind, declared or not. */
function spreadKinds(declared: [string, Kind][], links: Link[]): Map<string, Kind> {
  const kinds = new Map<string, Kind>();
  function assign(iri: string, kind: Kind): void {
    const known = kinds.get(iri) ?? kind;
    if (known !== kind) {
      throw new OntologyError(
        `takes ${quote(iri)} for both a ${NOUNS[known]} and a ${NOUNS[kind]}`,
        [iri],
      );
    }
    kinds.set(iri, kind);
  }
  for (const [iri, kind] of declared) assign(iri, kind);
  const related = neighbours(links.filter(({ relation }) => relation !== "broadMatch"));
  // A map's iterator also visits what is added on the way.
  for (const [iri, kind] of kinds) for (const other of related.get(iri) ?? []) assign(other, kind);
  return kinds;
}

function neighbours(links: Link[]): Map<string, Set<string>> {
  const all = new Map<string, Set<string>>();
  for (const { from, to } of links) {
    all.set(from, (all.get(from) ?? new Set<string>()).add(to));
    all.set(to, (all.get(to) ?? new Set<string>()).add(from));
  }
  return all;
}

function reach(start: string, related: Map<string, Set<string>>): string[] {
  const found = new Set([start]);
  for (const iri of found) for (const other of related.get(iri) ?? []) found.add(other);
  return [...found];
}

function checkIri(iri: string): string {
  if (iri.length > MAX_NAME_LENGTH) {
    throw new OntologyError(
      `has an IRI above the limit of ${MAX_NAME_LENGTH} characters: ${quote(iri)}`,
    );
  }
  if (IRI.test(iri)) return iri;
  throw new OntologyError(
    `names ${quote(iri)}, which is no absolute IRI; give it a prefix or a @base`,
    [iri],
  );
}

function newConcept(kind: Kind, iris: Concept["iris"], name: string): Concept {
  return {
    kind,
    iris,
    name,
    label: undefined,
    isMarkedSpecial: false,
    parents: [],
    lessDetailed: [],
    parts: [],
    broadMatches: [],
    narrowMatches: [],
    ordinal: 0,
    lineage: new Set(),
    family: [],
    ladder: new Map(),
    reveals: new Set(),
    isSpecial: false,
  };
}

function relate(link: Link, byIri: Map<string, Concept>): void {
  const from = byIri.get(link.from);
  const to = byIri.get(link.to);
  if (link.relation === "same") return;
  if (!from || !to) {
    from?.broadMatches.push(checkIri(link.to));
    to?.narrowMatches.push(checkIri(link.from));
    return;
  }
  const relation = link.relation === "broadMatch" ? "parents" : link.relation;
  const pair = `${quote(from.name)} to ${quote(to.name)}`;
  if (from.kind !== to.kind) {
    throw new OntologyError(`relates ${pair}, which is of another kind`, [link.from, link.to]);
  }
  if (relation === "lessDetailed" && from.kind !== "data") {
    throw new OntologyError(`relates ${pair} by detail, which only data types have`, [
      link.from,
      link.to,
    ]);
  }
  if (relation === "parts" && from.kind === "purpose") {
    throw new OntologyError(`relates ${pair} as whole and part, which purposes cannot be`, [
      link.from,
      link.to,
    ]);
  }
  from[relation].push(to);
}

/** No answer may depend on the order of a file's statements. */
function tidy(concept: Concept, root: Concept | undefined): void {
  if (root && root !== concept && concept.parents.length === 0) concept.parents.push(root);
  for (const relation of ["parents", "lessDetailed", "parts"] as const) {
    concept[relation] = [...new Set(concept[relation])].sort(byIri);
  }
  concept.broadMatches = [...new Set(concept.broadMatches)].sort();
  concept.narrowMatches = [...new Set(concept.narrowMatches)].sort();
}

export function byIri(a: Concept, b: Concept): number {
  return compareText(a.iris[0], b.iris[0]);
}
