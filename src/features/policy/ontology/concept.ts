/** What an ontology is made of. */

export const NAMESPACE = "urn:forgetbond:policy#";

export type Kind = "data" | "service" | "purpose";

export const NOUNS: Record<Kind, string> = {
  data: "data type",
  service: "service type",
  purpose: "purpose",
};

/** Every concept inherits from the root of its kind. */
export const ROOTS: Record<Kind, string> = {
  data: `${NAMESPACE}personal-data`,
  service: `${NAMESPACE}service`,
  purpose: `${NAMESPACE}purpose`,
};

export const SPECIAL_ROOT = `${NAMESPACE}special-category`;

export type Relation = "parents" | "lessDetailed" | "parts";

/** A data type, a service type or a purpose. */
export interface Concept {
  kind: Kind;
  parents: Concept[];
  lessDetailed: Concept[];
  parts: Concept[];
  /** Its own IRI, and then those of its exact matches. */
  iris: [string, ...string[]];
  /** How files and messages spell it. */
  name: string;
  label?: string;
  isMarkedSpecial: boolean;
  /** Matches in vocabularies that are not loaded. */
  broadMatches: string[];
  narrowMatches: string[];
  /** Its place among the concepts of its kind. */
  ordinal: number;
  /** Itself, and all that it inherits from. */
  lineage: Set<Concept>;
  /** Itself, and all that inherit from it. */
  family: Concept[];
  /** Itself and its less detailed forms, each with its abstraction level, lowest first. */
  ladder: Map<Concept, number>;
  /** Itself, its parts and its less detailed forms, and theirs: all that it gives away. */
  reveals: Set<Concept>;
  /** Whether it is, inherits from or gives away a special category. */
  isSpecial: boolean;
}

export function isRoot({ parents }: Concept): boolean {
  return parents.length === 0;
}

export function isBuiltIn({ iris }: Concept): boolean {
  return iris[0].startsWith(NAMESPACE);
}

/** How a concept is named to another party, who may have other prefixes. */
export function portableName(iri: string): string {
  return iri.startsWith(NAMESPACE) ? iri.slice(NAMESPACE.length) : iri;
}
