/** What follows from the relations between concepts. Cycles are refused here. */
import { quote } from "../../../base/text";
import type { Concept, Relation } from "./concept";
import { OntologyError, byIri } from "./declare";

const MAX_DEPTH = 64;
/** For what one concept inherits from, for what it gives away, and for its more detailed forms. */
const MAX_RELATED = 256;

const VERBS: Record<Relation, string> = {
  parents: "inherits from",
  lessDetailed: "is more detailed than",
  parts: "contains",
};

export function derive(concepts: Concept[]): void {
  ordered(concepts, "parts");
  const fromRoots = ordered(concepts, "parents");
  for (const concept of fromRoots) {
    concept.lineage.add(concept);
    for (const { lineage } of concept.parents) for (const it of lineage) concept.lineage.add(it);
    requireFew(concept, concept.lineage.size, "inherits from");
    for (const { family } of concept.lineage) family.push(concept);
  }
  for (const concept of ordered(concepts, "lessDetailed")) {
    concept.ladder = ladderOf(concept, concept.lessDetailed);
  }
  for (const concept of fromRoots) inheritLadder(concept);

  const finer = new Map<Concept, number>();
  for (const concept of concepts) {
    for (const form of concept.ladder.keys()) {
      finer.set(form, requireFew(form, (finer.get(form) ?? 0) + 1, "is a less detailed form of"));
    }
    findRevealed(concept);
  }
}

/** Each concept after all that it points to. */
function ordered(concepts: Concept[], relation: Relation): Concept[] {
  const depths = new Map<Concept, number>();
  const path: Concept[] = [];
  function visit(concept: Concept): number {
    const known = depths.get(concept);
    if (known === undefined && path.includes(concept)) {
      const cycle = [...path.slice(path.indexOf(concept) + 1), concept];
      const steps = cycle.map(({ name }) => `${VERBS[relation]} ${quote(name)}`);
      throw new OntologyError(
        `has a cycle: ${quote(concept.name)} ${steps.join(", which ")}`,
        cycle.flatMap(({ iris }) => iris),
      );
    }
    if (path.length + (known ?? 0) > MAX_DEPTH) {
      throw new OntologyError(
        `is deeper than the limit of ${MAX_DEPTH} levels at ${quote(concept.name)}`,
      );
    }
    if (known !== undefined) return known;
    path.push(concept);
    const depth = concept[relation].reduce((most, other) => Math.max(most, visit(other) + 1), 0);
    path.pop();
    depths.set(concept, depth);
    return depth;
  }
  concepts.forEach(visit);
  return [...depths.keys()];
}

/** A level is the longest way there, so that a file may also state what follows from two steps. */
function ladderOf(concept: Concept, next: Concept[]): Map<Concept, number> {
  const levels = new Map([[concept, 0]]);
  for (const { ladder } of next) {
    for (const [form, level] of ladder) {
      levels.set(form, Math.max(levels.get(form) ?? 0, level + 1));
    }
    requireFew(concept, levels.size, "is more detailed than");
  }
  return new Map([...levels].sort(([a, x], [b, y]) => x - y || byIri(a, b)));
}

/** A type without less detailed forms has those of its parents, unless it is one of them itself. */
function inheritLadder(concept: Concept): void {
  if (concept.lessDetailed.length > 0) return;
  const next = concept.parents
    .filter(({ ladder }) => ![...ladder].some(([form, at]) => at > 0 && concept.lineage.has(form)))
    .flatMap(({ ladder }) => [...ladder].flatMap(([form, level]) => (level === 1 ? [form] : [])));
  concept.ladder = ladderOf(concept, next);
}

function findRevealed(concept: Concept): void {
  const { reveals } = concept;
  const seen = new Set<Concept>();
  // A set's iterator also visits what is added on the way.
  for (const revealed of reveals.add(concept)) {
    for (const form of revealed.ladder.keys()) reveals.add(form);
    for (const ancestor of revealed.lineage) {
      if (seen.has(ancestor)) continue;
      seen.add(ancestor);
      concept.isSpecial ||= ancestor.isMarkedSpecial;
      // In some vocabularies a part also inherits from its whole. It does not hold the other parts.
      const isPartOfIt = ancestor.parts.some((part) => revealed.lineage.has(part));
      if (isPartOfIt) seen.delete(ancestor);
      else for (const part of ancestor.parts) reveals.add(part);
    }
    requireFew(concept, reveals.size, "contains or is more detailed than");
  }
}

function requireFew(concept: Concept, count: number, verb: string): number {
  if (count <= MAX_RELATED) return count;
  throw new OntologyError(
    `is above a limit: ${quote(concept.name)} ${verb} more than ${MAX_RELATED} concepts`,
  );
}
