/** What a provider does with a data type. */
import { entryOf } from "../../base/lists";
import { MAX_LISTED, MAX_RULE_BYTES } from "../../protocol/rule";
import { ALL, type Rule, recipientKey } from "./document";
import {
  type ResolvedQuestion,
  type Judgement,
  denialIn,
  denied,
  unusable,
  judgeConditions,
} from "./judge";
import { type Concept, ROOTS } from "./ontology/concept";
import { byIri } from "./ontology/declare";
import type { Rulebook } from "./rulebook";

type Uses = Required<Pick<ResolvedQuestion, "purposes" | "recipients" | "recipientsFor">>;

/** Pairs of a purpose and a recipient, for one type. An agreed rule has no room for more. */
const MAX_USES = 500;

/** Each purpose and recipient of the provider's rules for the type, and its own answer on them. */
export function practiceOf(
  book: Rulebook,
  data: Concept,
): { ask: ResolvedQuestion; judgement: Judgement } {
  const { service = book.ontology.find("service", ROOTS.service) } = book;
  const applicable = book.rulesFor(data, service);
  const rules = applicable.groups.flat().map(({ rule }) => rule);
  book.budget.spend(rules.length + applicable.narrowed.length);
  const uses = usesOf(rules);
  const ask = { data, service, ...(uses ?? { purposes: [], recipients: [] }) };
  const refusal =
    applicable.outright.length > 0
      ? denialIn(applicable, ask)
      : unusable(applicable, ask, book.role);
  if (refusal) return { ask, judgement: refusal };
  if (uses && fitsInRule(uses)) {
    return { ask, judgement: denialIn(applicable, ask) ?? judgeConditions(rules, ask, book.role) };
  }
  const reason = `The rules for ${data.name} are above the limit of ${MAX_LISTED} purposes, ${MAX_LISTED} recipients, ${MAX_USES} pairs of them or 15 kB of their names.`;
  return {
    ask,
    judgement: denied(
      rules.map(({ id }) => id),
      reason,
    ),
  };
}

/** The provider's answer for each type that it takes. */
export function dealsOf(book: Rulebook): Required<Judgement>[] {
  book.budget.renew();
  return book.ontology.concepts.flatMap((concept) => {
    if (concept.kind !== "data") return [];
    const { conditions, ...rest } = practiceOf(book, concept).judgement;
    return conditions ? [{ ...rest, conditions }] : [];
  });
}

/** With room for the rest of an agreed rule. */
function fitsInRule({ purposes, recipients, recipientsFor }: Uses): boolean {
  const uses = purposes.map((it) => ({ purpose: it.iris[0], recipients: recipientsFor.get(it) }));
  const isUneven = uses.some((use) => use.recipients?.length !== recipients.length);
  const lists = [uses.map(({ purpose }) => purpose), recipients, isUneven ? uses : []];
  return Buffer.byteLength(JSON.stringify(lists)) <= MAX_RULE_BYTES - 1_024;
}

/** Undefined if they are too many. */
function usesOf(rules: Rule[]): Uses | undefined {
  const spellings = new Map<string, string>();
  const keysFor = new Map<Concept, Set<string>>();
  let count = 0;
  for (const { purposes = [], recipients = [] } of rules) {
    if (purposes === ALL || recipients === ALL) continue;
    const keys = recipients.map((name) =>
      recipientKey(entryOf(spellings, recipientKey(name), () => name)),
    );
    for (const purpose of purposes) {
      const known = entryOf(keysFor, purpose, () => new Set<string>());
      count -= known.size;
      for (const key of keys) known.add(key);
      count += known.size;
    }
    if (count > MAX_USES || Math.max(spellings.size, keysFor.size) > MAX_LISTED) return undefined;
  }
  const spelled = (keys: Iterable<string>): string[] =>
    [...keys].map((key) => spellings.get(key) ?? key).sort();
  return {
    purposes: [...keysFor.keys()].sort(byIri),
    recipients: spelled(spellings.keys()),
    recipientsFor: new Map([...keysFor].map(([purpose, keys]) => [purpose, spelled(keys)])),
  };
}
