/** How an owner's preferences answer a request by themselves. */
import { ForgetbondError } from "../../base/errors";
import type { Decision, Question } from "../policy/decide";
import { ALL, type Rule } from "../policy/document";
import { extendOntology } from "../policy/ontology/ontology";
import { type Policy, parsePolicy, rulebookOf } from "../policy/policy";
import type { ConsentRequest } from "./formats/consent";
import type { Grant, Preferences } from "./formats/statements";

/** Preferences that are ready to answer, and the number of their entry. */
export interface Stated extends Pick<Preferences, "service" | "payee"> {
  number: number;
  policy: Policy;
}

/** What the preferences are asked. `serviceType` is from the ontology. */
export type Asked = Pick<
  ConsentRequest,
  "data" | "purpose" | "recipients" | "retention" | "price"
> & {
  serviceType: string;
};

export type Answer = { reason: string } & (
  { kind: "wait" } | { kind: "refusal"; under: number } | ({ kind: "grant"; under: number } & Grant)
);

export function statedOf(number: number, { service, payee, policy: text }: Preferences): Stated {
  const policy = parsePolicy(text);
  rulebookOf(policy, "owner");
  return { number, service, payee, policy };
}

/** The first of the preferences that has a rule on the data type answers. */
export function answerOf(preferences: Stated[], asked: Asked): Answer {
  if (extendOntology([]).get(asked.data)?.isSpecial) {
    return waits("It is a special category, which only you can grant.");
  }
  for (const stated of preferences) {
    try {
      const answer = answerBy(stated, asked);
      if (answer) return answer;
    } catch (error) {
      // Preferences that are too costly to decide grant nothing, and block nothing either.
      if (error instanceof ForgetbondError) return waits(error.message);
      throw error;
    }
  }
  return waits("Your preferences say nothing on this.");
}

function answerBy({ policy, number: under, payee }: Stated, asked: Asked): Answer | undefined {
  const { rules, ontology } = rulebookOf(policy);
  const question = questionOf(asked);
  const decision = policy.decide(question);
  const reason = decision.reasons.join(" ");
  const { data: precision, retention } = decision.offer ?? asked;
  if (decision.effect === "deny" && !decision.offer) {
    if (decision.rules.length === 0) return undefined;
    const isDenied = rules.some(
      ({ id, effect }) => effect === "deny" && decision.rules.includes(id),
    );
    if (isDenied) return { kind: "refusal", under, reason };
    // A rule for another purpose is no reason, though it keeps the general preferences out.
    const { lineage } = ontology.find("purpose", asked.purpose);
    const isAboutPurpose = ({ id, purposes = [] }: Rule): boolean =>
      decision.rules.includes(id) && (purposes === ALL || purposes.some((it) => lineage.has(it)));
    if (rules.some(isAboutPurpose)) return waits(reason);
    return waits(`None of your preferences permits ${asked.data} for ${asked.purpose}.`);
  }

  // A broad type must not get round a rule for one that inherits from it.
  const decide = (data: string): Decision => policy.decide({ ...question, data, retention });
  for (const { name, isSpecial } of ontology.find("data", precision).family) {
    const { conditions, reasons } = decide(name);
    if (isSpecial || !conditions) return waits(`It takes in ${name}, which needs your own answer.`);
    if (conditions.consent !== "no") return waits(`${reasons.join(" ")} You asked to be asked.`);
  }
  if (asked.price > 0n && payee === undefined) {
    return waits("It has a price, and your preferences name nobody to be paid.");
  }
  return {
    kind: "grant",
    under,
    precision,
    retention,
    payee: asked.price > 0n ? payee : undefined,
    reason: decide(precision).reasons.join(" "),
  };
}

function questionOf({ data, purpose, recipients, retention, serviceType }: Asked): Question {
  return { data, service: serviceType, purposes: [purpose], recipients, retention };
}

function waits(reason: string): Answer {
  return { kind: "wait", reason };
}
