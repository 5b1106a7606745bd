/** Which less detailed types can be worked out from a value of a data type, and how. */
import { type Concept, isBuiltIn } from "../../policy/ontology/concept";
import type { Ontology } from "../../policy/ontology/ontology";
import { coordinates } from "./coordinates";
import { wholeValues } from "./ladder";
import { MAGNITUDE, numbers } from "./numbers";
import type { Scale } from "./scale";
import { termsOf } from "./terms";
import { ANONYMOUS, texts } from "./text";
import { times } from "./times";

/** A scale, and its level for each less detailed type that it can work out. */
interface Forms {
  scale: Scale;
  levels: Map<string, string>;
}

const named = (...names: string[]): Map<string, string> => new Map(names.map((it) => [it, it]));

const BUILT_IN: Record<string, Forms> = {
  coordinates: { scale: coordinates, levels: named("neighbourhood", "city", "region", "country") },
  "exact-time": { scale: times, levels: named("day", "month", "year") },
  day: { scale: times, levels: named("month", "year") },
  "birth-date": {
    scale: times,
    levels: new Map(Object.entries({ "birth-year": "year", "age-range": "decade" })),
  },
  income: { scale: numbers, levels: new Map([["income-range", MAGNITUDE]]) },
  post: { scale: texts, levels: new Map([["anonymous-post", ANONYMOUS]]) },
};

export function formsOf(type: Concept, ontology: Ontology): Forms {
  const builtIn = [...type.lineage].find((it) => isBuiltIn(it) && Object.hasOwn(BUILT_IN, it.name));
  const forms = builtIn && BUILT_IN[builtIn.name];
  if (forms) return forms;
  const coarser = [...type.ladder.keys()].slice(1).map(({ name }) => name);
  const hasTerms = coarser.length > 0 && type.family.some((it) => it !== type && !isBuiltIn(it));
  return hasTerms
    ? { scale: termsOf(ontology), levels: named(...coarser) }
    : { scale: wholeValues, levels: new Map() };
}
