/** Whether an agreed rule says just what a provider's policy does. */
import { refused } from "../../base/errors";
import { quote } from "../../base/text";
import { formatExactly } from "../../base/time";
import { formatAmount } from "../../protocol/amounts";
import type { AgreedRule } from "../../protocol/rule";
import { listOf, recipientsOf } from "./judge";
import { type Concept, type Kind, NOUNS, isBuiltIn, isRoot } from "./ontology/concept";
import { practiceOf } from "./practice";
import type { Rulebook } from "./rulebook";

interface Use {
  purpose: Concept;
  recipients: string[];
}

/**
 * The owner writes the rule, and the provider's promise covers it. So it must allow all that the
 * provider does, ask for no more than it offers, and say nothing else.
 */
export function requireAccepted(book: Rulebook, rule: AgreedRule): void {
  function known(kind: Kind, name: string): Concept {
    const concept = book.ontology.get(name);
    if (concept?.kind === kind) return concept;
    throw refused(
      "concept-unknown-to-provider",
      `The provider's policy does not know the ${NOUNS[kind]} ${quote(name)}.`,
      { kind },
    );
  }
  book.budget.renew();
  const { ask, judgement } = practiceOf(book, known("data", rule.data));
  const { conditions: own } = judgement;
  if (!own) {
    throw refused(
      "provider-policy-refuses-type",
      `The provider's policy refuses that. ${judgement.reasons.join(" ")}`,
      { rules: judgement.rules },
    );
  }

  const { uses = rule.purposes.map((purpose) => ({ purpose, recipients: rule.recipients })) } =
    rule;
  const named = uses.map(({ purpose, recipients }) => ({
    purpose: known("purpose", purpose),
    recipients,
  }));
  const described = ask.purposes.map((purpose) => ({
    purpose,
    recipients: recipientsOf(ask, purpose),
    by: named.filter((use) => !isRoot(use.purpose) && standsFor(use.purpose, purpose)),
  }));
  const allowedFor = (use: Use): string[][] =>
    described.filter(({ by }) => by.includes(use)).map(({ recipients }) => recipients);
  const arePurposesRight =
    named.every((use) => allowedFor(use).length > 0) &&
    described.every(({ purpose, by }) => isDescribedBy(purpose, by));
  const areUsesRight =
    isSame(
      uses.map(({ purpose }) => purpose),
      rule.purposes,
    ) &&
    named.every((use) => isAmong(use.recipients, allowedFor(use).flat())) &&
    described.every(({ purpose, recipients, by }) =>
      recipients.every((name) =>
        isDescribedBy(
          purpose,
          by.filter((use) => use.recipients.includes(name)),
        ),
      ),
    );
  const broken = [
    rule.retention > own.retention && `a retention of at most ${formatExactly(own.retention)}`,
    BigInt(rule.penalty) > (own.penalty ?? Infinity) &&
      `a penalty of at most ${formatAmount(own.penalty ?? 0n)}`,
    !standsFor(known("service", rule.service), ask.service) && `the service ${ask.service.name}`,
    !arePurposesRight && `the purposes ${ask.purposes.map(({ name }) => name).join(", ")}`,
    arePurposesRight &&
      !(areUsesRight && isSame(rule.recipients, ask.recipients)) &&
      `the recipients ${ask.recipients.join(", ")}, each for its own purposes`,
    rule.modification !== own.modification && `modification: ${own.modification ? "yes" : "no"}`,
    rule.notification !== own.notification && `notification: ${own.notification ? "yes" : "no"}`,
    rule.consent !== own.consent && `consent: ${own.consent}`,
  ].filter((limit) => limit !== false);
  if (broken.length === 0) return;
  throw refused(
    "rule-differs-from-provider-policy",
    `The provider's policy (${listOf(judgement.rules)}) takes ${ask.data.name} only with ${broken.join(", and ")}.`,
    { data: ask.data.name, rules: judgement.rules },
  );
}

/** An owner who does not know a concept names one that it inherits from. Every owner knows the built-in ones. */
function standsFor(named: Concept, own: Concept): boolean {
  const isNearer = (it: Concept): boolean => it !== named && isBuiltIn(it) && it.lineage.has(named);
  return own.lineage.has(named) && ![...own.lineage].some(isNearer);
}

/** Whether no line of a purpose's descent is left out by those that stand for it. */
function isDescribedBy({ lineage }: Concept, named: Use[]): boolean {
  return [...lineage]
    .filter((it) => isBuiltIn(it) || it.parents.some(isRoot))
    .every((it) => named.some(({ purpose }) => purpose.lineage.has(it)));
}

function isSame(a: string[], b: string[]): boolean {
  return isAmong(a, b) && isAmong(b, a);
}

function isAmong(names: string[], others: string[]): boolean {
  return names.every((name) => others.includes(name));
}
