/** Sets of purposes as bits. Testing one is the inner loop of a decision. */
import { ALL, type Rule } from "./document";
import type { Concept } from "./ontology/concept";
import type { Ontology } from "./ontology/ontology";

export type PurposeSet = number[];

/** So that each word stays a small integer for the engine. */
const BITS = 30;

export function hasPurpose(set: PurposeSet, { ordinal }: Concept): boolean {
  return ((set[(ordinal / BITS) | 0] ?? 0) & (1 << (ordinal % BITS))) !== 0;
}

/**
 * Returns a function that gives the purposes of which a rule speaks: those that it lists, and all
 * under them. A purpose includes those under it, so a denial also applies to all above them.
 */
export function createPurposeSets({ concepts }: Ontology): (rule: Rule) => PurposeSet {
  const all = concepts.filter(({ kind }) => kind === "purpose");
  const filled = (word: number): PurposeSet =>
    Array.from({ length: Math.ceil(all.length / BITS) }, () => word);
  function add(set: PurposeSet, { ordinal }: Concept): void {
    const word = (ordinal / BITS) | 0;
    set[word] = (set[word] ?? 0) | (1 << (ordinal % BITS));
  }
  const under = new Map(all.map((purpose) => [purpose, filled(0)]));
  for (const purpose of all) {
    for (const above of purpose.lineage) add(under.get(above) ?? [], purpose);
  }

  return ({ effect, purposes = effect === "deny" ? ALL : [] }) => {
    if (purposes === ALL) return filled(2 ** BITS - 1);
    const set = filled(0);
    for (const purpose of purposes) {
      under.get(purpose)?.forEach((word, index) => (set[index] = (set[index] ?? 0) | word));
      if (effect === "deny") for (const above of purpose.lineage) add(set, above);
    }
    return set;
  };
}
