/** Generated policies and requests over a whole ontology. */
import { DAY } from "../../src/base/time";
import type { Question } from "../../src/features/policy/decide";
import { type Kind, isRoot } from "../../src/features/policy/ontology/concept";
import type { Ontology } from "../../src/features/policy/ontology/ontology";
import { type Random, times } from "../corpus/random";

const RECIPIENTS = ["provider", "public", "processors", "partners"];

function namesOf({ concepts }: Ontology, kind: Kind): string[] {
  return concepts.filter((it) => it.kind === kind && !isRoot(it)).map(({ name }) => name);
}

/** Those directly under the root, which cover the most. */
function broadPurposes({ concepts }: Ontology): string[] {
  const broad = concepts.filter(({ kind, parents }) => kind === "purpose" && parents.some(isRoot));
  return broad.map(({ name }) => name);
}

/**
 * An owner's rules. A tenth deny, nearly all of them for one purpose, so that a large policy does
 * not end up denying everything outright, which would be quick to answer.
 */
export function generateRules(ontology: Ontology, random: Random, count: number): object[] {
  const data = namesOf(ontology, "data");
  const services = namesOf(ontology, "service");
  const purposes = namesOf(ontology, "purpose");
  const broad = broadPurposes(ontology);
  return times(count, (index) => {
    const target = {
      id: `rule-${index}`,
      data: random.pick(data),
      dataDescendants: random.next() < 0.8,
      service: random.next() < 0.3 ? "ALL" : random.pick(services),
    };
    if (random.next() < 0.1) {
      if (random.next() < 0.05) {
        return { ...target, effect: "deny", service: random.pick(services) };
      }
      return { ...target, effect: "deny", purposes: [random.pick(purposes)] };
    }
    return {
      ...target,
      effect: "permit",
      purposes: times(8, () => random.pick(broad)),
      recipients: RECIPIENTS.slice(0, random.int(1, RECIPIENTS.length)),
      retention: `${random.int(1, 1_000)}d`,
      abstraction: random.next() < 0.05 ? 1 : 0,
      consent: "explicit",
      penalty: `0.0${random.int(1, 9)}`,
    };
  });
}

/** Spread evenly over every data type, service and purpose. */
export function generateQuestions(ontology: Ontology, random: Random, count: number): Question[] {
  const data = namesOf(ontology, "data");
  const services = namesOf(ontology, "service");
  const purposes = namesOf(ontology, "purpose");
  return times(count, () => ({
    data: random.pick(data),
    service: random.pick(services),
    purposes: times(random.next() < 0.8 ? 1 : 2, () => random.pick(purposes)),
    recipients: RECIPIENTS.slice(0, random.int(1, 2)),
    retention: random.next() < 0.5 ? undefined : random.int(1, 365) * DAY,
  }));
}
