/** An owner's preferences against a provider's policy. Each side's rules mean what its own ontology says. */
import { invalidInput } from "../../base/errors";
import { formatExactly } from "../../base/time";
import { formatAmount } from "../../protocol/amounts";
import type { AgreedRule } from "../../protocol/rule";
import type { Finding } from "./baseline";
import { type Conditions, strength } from "./conditions";
import { conceptIn } from "./decide";
import {
  type ResolvedQuestion,
  type Judgement,
  denialIn,
  judge,
  listOf,
  recipientsOf,
} from "./judge";
import { type Concept, isRoot, portableName } from "./ontology/concept";
import type { Ontology } from "./ontology/ontology";
import { practiceOf } from "./practice";
import type { Rulebook } from "./rulebook";

/** What both sides accept. The retention is the longest. */
export interface Deal extends Omit<AgreedRule, "version" | "penalty"> {
  /** In wei: the owner's, or else the provider's. */
  penalty?: bigint;
  /** The least that the owner takes, and the most that the provider pays, where they say. */
  minPenalty?: bigint;
  maxPenalty?: bigint;
  /** Whether the owner wants to be asked before agreeing. */
  needsConsent: boolean;
}

export interface Match {
  /** `offer`: there is no deal for the type that was asked, but there is for a less detailed one. */
  outcome: "deal" | "offer" | "none";
  /** The type that was asked. */
  data: string;
  /** With an offer: the less detailed type, for which there is a deal if it is asked. */
  offered?: string;
  deal?: Deal;
  /** The ids of each side's rules behind the answer. */
  rules: { owner: string[]; provider: string[] };
  reasons: string[];
  findings: Finding[];
}

type Attempt = Omit<Match, "outcome" | "data" | "offered">;

/** A concept as the other side knows it, and a name that both sides know it by. */
interface Counterpart {
  concept: Concept;
  name: string;
}

export function match(owner: Rulebook, provider: Rulebook, type: string): Match {
  if (owner.role !== "owner" || provider.role !== "provider") {
    throw invalidInput(
      "wrong-policy-role",
      `A match takes an owner's preferences and then a provider's policy, but these have the roles ${owner.role} and ${provider.role}.`,
      { roles: [owner.role, provider.role] },
    );
  }
  const data = conceptIn(owner, "data", type);
  for (const { budget } of [owner, provider]) budget.renew();
  const first = attempt(owner, provider, data);
  if (first.deal) return { outcome: "deal", data: data.name, ...first };

  const forms = [...data.ladder.keys()].slice(1);
  for (const form of forms) {
    const { deal, rules } = attempt(owner, provider, form);
    if (!deal) continue;
    const both = (side: keyof Match["rules"]): string[] =>
      [...new Set([...first.rules[side], ...rules[side]])].sort();
    return {
      outcome: "offer",
      data: data.name,
      offered: form.name,
      deal,
      findings: first.findings,
      rules: { owner: both("owner"), provider: both("provider") },
      reasons: [
        ...first.reasons,
        `Both accept the less detailed ${form.name}, for at most ${formatExactly(deal.retention)}.`,
      ],
    };
  }
  const tried = forms.map(({ name }) => name).join(", ");
  if (tried) first.reasons.push(`No less detailed form suits both (${tried}).`);
  return { outcome: "none", data: data.name, ...first };
}

function attempt(owner: Rulebook, provider: Rulebook, data: Concept): Attempt {
  const rules: Match["rules"] = { owner: [], provider: [] };
  const noDeal = (...reasons: string[]): Attempt => ({ rules, reasons, findings: [] });
  function refusedBy(side: keyof Match["rules"], answer: Judgement): Attempt {
    rules[side] = answer.rules;
    return { rules, reasons: reasonsOf(side, answer), findings: answer.findings };
  }

  const [theirData, another] = counterparts(data, provider.ontology);
  if (!theirData || another) return noDeal(`The provider does not know the type ${data.name}.`);
  const { ask: theirAsk, judgement: theirs } = practiceOf(provider, theirData.concept);
  const hidden = deniedPart(provider, theirAsk, "data", data);
  if (!theirs.conditions || hidden) return refusedBy("provider", hidden ?? theirs);
  rules.provider = theirs.rules;

  const [service, otherService] = counterparts(theirAsk.service, owner.ontology);
  if (!service || otherService) return noDeal(unknownToOwner("service", theirAsk.service));
  const unknown = theirAsk.purposes.find((purpose) => !isExplained(purpose, owner.ontology));
  if (unknown) return noDeal(unknownToOwner("purpose", unknown));
  const { uses, recipientsFor } = translateUses(theirAsk, owner.ontology);

  const { recipients } = theirAsk;
  const ask = {
    data,
    service: service.concept,
    purposes: [...recipientsFor.keys()],
    recipients,
    recipientsFor,
  };
  const mine =
    deniedPart(owner, ask, "service", theirAsk.service) ??
    deniedPart(owner, ask, "data", theirData.concept) ??
    judgeFor(owner, ask, theirs);
  if (!mine.conditions) return refusedBy("owner", mine);
  rules.owner = mine.rules;
  const conflicts = conflictsOf(mine.conditions, theirs.conditions, rules);
  if (conflicts.length > 0) return noDeal(...conflicts);

  const { modification, notification, consent, penalty: maxPenalty } = theirs.conditions;
  const { penalty: minPenalty } = mine.conditions;
  const retention = Math.min(mine.conditions.retention, theirs.conditions.retention);
  const listed = [...uses.keys()]
    .sort()
    .map((purpose) => ({ purpose, recipients: uses.get(purpose) ?? [] }));
  const isUneven = listed.some((use) => use.recipients.length < recipients.length);
  const deal = {
    data: theirData.name,
    service: service.name,
    purposes: listed.map((it) => it.purpose),
    recipients,
    ...(isUneven && { uses: listed }),
    retention,
    modification,
    notification,
    consent,
    penalty: minPenalty ?? maxPenalty,
    minPenalty,
    maxPenalty,
    needsConsent: mine.conditions.consent !== "no",
  };
  const reasons = [...reasonsOf("owner", mine), ...reasonsOf("provider", theirs)];
  if (mine.conditions.retention !== theirs.conditions.retention) {
    reasons.push(`Both accept the shorter retention, ${formatExactly(retention)}.`);
  }
  return { deal, rules, reasons, findings: [] };
}

/**
 * The provider's recipients for each purpose, by the name that both sides know and by the owner's
 * concept. The owner may take two of the provider's names for one concept, and the rule needs both.
 */
function translateUses(
  theirAsk: ResolvedQuestion,
  ontology: Ontology,
): { uses: Map<string, string[]>; recipientsFor: Map<Concept, string[]> } {
  const uses = new Map<string, string[]>();
  const recipientsFor = new Map<Concept, string[]>();
  for (const purpose of theirAsk.purposes) {
    const own = recipientsOf(theirAsk, purpose);
    const withOwn = (others: string[] = []): string[] => [...new Set([...others, ...own])].sort();
    for (const { concept, name } of counterparts(purpose, ontology)) {
      uses.set(name, withOwn(uses.get(name)));
      recipientsFor.set(concept, withOwn(recipientsFor.get(concept)));
    }
  }
  return { uses, recipientsFor };
}

/** With the owner's own retention, or with the provider's if the owner leaves it open. */
function judgeFor(owner: Rulebook, ask: ResolvedQuestion, theirs: Judgement): Judgement {
  const answer = judge(owner, ask);
  if (answer.findings.length === 0) return answer;
  return judge(owner, { ...ask, retention: theirs.conditions?.retention });
}

/** The concept itself if the other ontology has it, and else the nearest that it inherits from. */
function counterparts(concept: Concept, ontology: Ontology): Counterpart[] {
  const known = [...concept.lineage].flatMap((own) =>
    own.iris.flatMap((iri) => {
      const theirs = ontology.get(iri);
      if (theirs?.kind !== concept.kind || !theirs.iris.includes(iri)) return [];
      const short = portableName(iri);
      return {
        own,
        concept: theirs,
        name: own.name === short && theirs.name === short ? short : iri,
      };
    }),
  );
  const nearest = known.filter(
    ({ own }) => !known.some((other) => other.own !== own && other.own.lineage.has(own)),
  );
  return nearest.filter(
    (it, index) => index === nearest.findIndex((x) => x.concept === it.concept),
  );
}

/** Whether every line of its descent reaches something, short of the root, that the other side knows. */
function isExplained(concept: Concept, ontology: Ontology): boolean {
  const line = new Set([concept]);
  // A set's iterator also visits what is added on the way.
  for (const it of line) {
    if (isRoot(it)) return false;
    if (it.iris.some((iri) => ontology.get(iri)?.kind === it.kind)) continue;
    for (const parent of it.parents) line.add(parent);
  }
  return true;
}

/** A side may not know a type, or all of its parts. A part that it does know and deny still counts. */
function deniedPart(
  book: Rulebook,
  ask: ResolvedQuestion,
  kind: "data" | "service",
  foreign: Concept,
): Judgement | undefined {
  const seen = new Set(ask[kind].reveals);
  for (const part of [...foreign.reveals].slice(1)) {
    for (const { concept } of counterparts(part, book.ontology)) {
      if (isRoot(concept) || seen.has(concept)) continue;
      seen.add(concept);
      const asked = { ...ask, [kind]: concept };
      const denial = denialIn(book.rulesFor(asked.data, asked.service), asked);
      if (denial) return denial;
    }
  }
  return undefined;
}

function conflictsOf(mine: Conditions, theirs: Conditions, rules: Match["rules"]): string[] {
  const owner = `The owner (${listOf(rules.owner)})`;
  const provider = `the provider (${listOf(rules.provider)})`;
  const least = mine.penalty ?? 0n;
  const most = theirs.penalty ?? least;
  return [
    least > most &&
      `${owner} wants a penalty of at least ${formatAmount(least)}, and ${provider} pays at most ${formatAmount(most)}.`,
    theirs.modification &&
      !mine.modification &&
      `${owner} allows no modification, and ${provider} modifies the data.`,
    mine.notification &&
      !theirs.notification &&
      `${owner} wants to be notified, and ${provider} does not notify.`,
    strength(mine.consent) > strength(theirs.consent) &&
      `${owner} requires consent: ${mine.consent}, and ${provider} has consent: ${theirs.consent}.`,
  ].filter((conflict) => conflict !== false);
}

function reasonsOf(side: keyof Match["rules"], { reasons }: Judgement): string[] {
  return reasons.map((reason) => `${side === "owner" ? "Owner" : "Provider"}: ${reason}`);
}

function unknownToOwner(noun: string, { name }: Concept): string {
  // eslint-disable-next-line no-restricted-syntax -- This sentence is a released value in JSON.
  return `The owner does not know the provider's ${noun} ${name}, and needs its ontology, which \`forgetbond policy convert --to turtle\` writes.`;
}
