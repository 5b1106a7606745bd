/** A term becomes a more general one from the policy ontology. */
import { hasCode, invalidInput } from "../../../base/errors";
import { compareText, quote } from "../../../base/text";
import { MAX_NAME_LENGTH } from "../../../protocol/rule";
import type { Concept } from "../../policy/ontology/concept";
import type { Ontology } from "../../policy/ontology/ontology";
import { EXACT, type Scale, notA } from "./scale";

const STEPS = /^[1-9]\d?$/;

/** A level is a number of steps up, or a data type: the nearest term above that is of that type. */
export function termsOf(ontology: Ontology): Scale {
  function termIn(value: unknown): Concept {
    try {
      if (typeof value === "string" && value.length <= 2 * MAX_NAME_LENGTH) {
        return ontology.find("data", value);
      }
    } catch (error) {
      if (!hasCode(error, "INVALID_INPUT")) throw error;
    }
    throw notA("the name of one term of the ontology");
  }

  return {
    level(typed) {
      if (typed.toLowerCase() === EXACT) return { name: EXACT, rank: 0 };
      if (STEPS.test(typed)) return { name: typed, rank: Number(typed) };
      // Types stay in the order in which they are written.
      return { name: ontology.find("data", typed).name, rank: 1 };
    },

    check(levels) {
      const coarse = levels.filter((level) => level !== EXACT);
      if (new Set(coarse.map((level) => STEPS.test(level))).size < 2) return;
      throw invalidInput(
        "term-levels-mixed",
        "A term's levels are either numbers of steps or data types, not both.",
      );
    },

    degrade(value, levels) {
      let term = termIn(value);
      let steps = 0;
      // Each is reached from the one before, so it tells nothing that the one before did not.
      return levels.map((level) => {
        if (STEPS.test(level)) {
          for (; steps < Number(level); steps++) term = above(term)[0] ?? term;
        } else if (level !== EXACT) {
          term = nearestOfType(term, ontology.find("data", level));
        }
        return term.name;
      });
    },
  };
}

/** Its less detailed forms and then its parents, each in the order of their names. */
function above({ lessDetailed, parents }: Concept): Concept[] {
  return [lessDetailed, parents].flatMap((some) =>
    some.toSorted((a, b) => compareText(a.name, b.name)),
  );
}

function nearestOfType(term: Concept, type: Concept): Concept {
  if (term === type) return term;
  // A set that grows as it is walked is a queue without repeats.
  const reached = new Set(above(term));
  for (const candidate of reached) {
    if (candidate.lineage.has(type)) return candidate;
    for (const next of above(candidate)) reached.add(next);
  }
  throw notA(`a term with one of the type ${quote(type.name)} above it`);
}
