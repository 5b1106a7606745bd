/** Ladders from an owner's preferences: each form that they permit is kept for its retention. */
import { invalidInput, refused } from "../../../base/errors";
import type { Conditions } from "../../policy/conditions";
import type { Question } from "../../policy/decide";
import type { Concept } from "../../policy/ontology/concept";
import { type Policy, rulebookOf } from "../../policy/policy";
import { MAX_LEVELS } from "../publication";
import { formsOf } from "./forms";
import { type Ladder, type Ladders, type Rung, ladderOf } from "./ladder";
import { EXACT } from "./scale";

/** What the data is published for. */
export type Use = Pick<Question, "purposes" | "recipients" | "service">;

/** The conditions of each data type that is to be published. */
export type Demands = Map<string, Conditions>;

/** Each attribute is named after its data type. `demands` gains each form that a ladder holds. */
export function laddersFor(preferences: Policy, use: Use, demands?: Demands): Ladders {
  const { ontology } = rulebookOf(preferences, "owner");
  if (!use.purposes?.length) {
    throw invalidInput(
      "ladders-or-purpose-needed",
      "Give ladders, or a purpose to take them from your preferences.",
    );
  }
  // A mistyped purpose is no fault of the first record.
  preferences.decide({ ...use, data: "personal-data" });
  const known = new Map<string, Ladder>();

  function derive(type: Concept): Ladder {
    const { scale, levels } = formsOf(type, ontology);
    const rungs: Rung[] = [];
    const causes = new Set<string>();
    let last = type;
    for (const form of type.ladder.keys()) {
      const level = form === type ? EXACT : levels.get(form.name);
      // Of two forms that do not follow from each other, a ladder can hold only one.
      if (level === undefined || !last.ladder.has(form) || rungs.length === MAX_LEVELS) continue;
      const { conditions, reasons } = preferences.decide({ ...use, data: form.name });
      for (const reason of reasons) causes.add(reason);
      if (!conditions) continue;
      demands?.set(form.name, conditions);
      const lifetime = conditions.retention;
      // A finer state gives this one away, so it lives no longer.
      for (const finer of rungs) finer.lifetime = Math.min(finer.lifetime, lifetime);
      rungs.push({ level, lifetime });
      last = form;
    }
    if (rungs.length > 0) return ladderOf(scale, rungs);
    throw refused(
      "preferences-permit-no-form",
      `Your preferences permit no form of ${type.name} that can be worked out from a value. ${[...causes].join(" ")}`,
      { data: type.name },
    );
  }

  return (attribute) => {
    const ladder = known.get(attribute) ?? derive(ontology.find("data", attribute));
    known.set(attribute, ladder);
    return ladder;
  };
}
