/** Which of an owner's values a consent opens, and in how much detail. */
import { hasCode, invalidInput } from "../../base/errors";
import { formsOf } from "../degrade/ladder/forms";
import { extendOntology } from "../policy/ontology/ontology";

/** Turns values of one type into the granted one, and leaves out those that it cannot turn. */
export type Coarsen = (values: unknown[]) => unknown[];

/** The name of a type that is `data` itself, or a less detailed form of it. */
export function parsePrecision(data: string, typed: string): string {
  const ontology = extendOntology([]);
  const { ladder } = ontology.find("data", data);
  const precision = ontology.find("data", typed);
  if (ladder.has(precision)) return precision.name;
  throw invalidInput(
    "invalid-precision",
    `The precision of ${data} can be ${precisionsOf(data).join(" or ")}.`,
    { data, precisions: precisionsOf(data) },
  );
}

/** The most detailed first. A type that this release does not know has none. */
export function precisionsOf(data: string): string[] {
  return [...(extendOntology([]).get(data)?.ladder.keys() ?? [])].map(({ name }) => name);
}

/** Undefined if values of the type that is `held` tell nothing that the consent is for. */
export function coarsening(
  held: string,
  granted: { data: string; precision: string },
): Coarsen | undefined {
  const ontology = extendOntology([]);
  const type = ontology.get(held);
  const asked = ontology.find("data", granted.data);
  if (!type || !(type.ladder.has(asked) || asked.ladder.has(type))) return undefined;
  if (held === granted.precision) return (values) => values;
  const { scale, levels } = formsOf(type, ontology);
  const level = levels.get(granted.precision);
  if (level === undefined) return undefined;
  return (values) =>
    values.flatMap((value) => {
      try {
        return scale.degrade(value, [level]);
      } catch (error) {
        if (hasCode(error, "INVALID_INPUT")) return [];
        throw error;
      }
    });
}
