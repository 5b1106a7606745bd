/** A policy with an index, which is filled as pairs of a data type and a service are asked about. */
import { entryOf } from "../../base/lists";
import type { Finding } from "./baseline";
import { type Budget, createBudget } from "./budget";
import { ALL, type PolicyDocument, recipientKey } from "./document";
import { type Concept, isBuiltIn, isRoot } from "./ontology/concept";
import {
  type Denial,
  type Entry,
  type Permit,
  type Services,
  type RuleIndex,
  type Target,
  covers,
  denialsOf,
  permitsOf,
  servicesOf,
} from "./precedence";
import { createPurposeSets } from "./purpose-set";

/** An owner's permits for something else, which can only restrict what those of the type allow. */
interface Restriction {
  permits: Permit[];
  /** The part of the data type that they are for, or a service that this one holds or may be. */
  about: Concept;
}

export interface ApplicableRules {
  /** Those that hold for every purpose and recipient, and those that are narrowed to some. */
  outright: Denial[];
  narrowed: Denial[];
  /** The permits that decide. Each group must agree. */
  groups: Permit[][];
  restrictions: Restriction[];
  /** A cache for `judge`: why no request can be permitted, or null if one can. */
  cachedDenial?: { rules: string[]; reasons: string[]; findings: Finding[] } | null;
}

export interface Rulebook extends PolicyDocument {
  budget: Budget;
  rulesFor(data: Concept, service: Concept): ApplicableRules;
}

/** Bounds the cache, counting its entries and their rules. A long-lived process can be asked about any number of pairs. */
const MAX_CACHE_SIZE = 500_000;

export function createRulebook(document: PolicyDocument): Rulebook {
  const { role, ontology } = document;
  const budget = createBudget();
  const indexes = indexRules(document, budget);
  const finer = new Map<Concept, Concept[]>();
  for (const concept of ontology.concepts) {
    for (const form of concept.ladder.keys()) entryOf(finer, form, () => []).push(concept);
  }
  const permitsFor = (data: Concept, service: Concept): Permit[][] =>
    permitsOf(indexes.permit, finer.get(data) ?? [], { data, service }, role);

  // A provider must not escape an owner's rule by being vague about what it is.
  const possible = new Map<Concept, Services>();
  function possibleFor(service: Concept): Services {
    const mayBe = (it: Concept): boolean =>
      it === service || (role === "owner" && (isBuiltIn(it) || isRoot(service)));
    return entryOf(possible, service, () =>
      servicesOf(new Set(service.family.filter(mayBe).flatMap(({ reveals }) => [...reveals]))),
    );
  }

  function restrictionsOf(data: Concept, service: Concept, groups: Permit[][]): Restriction[] {
    const isNamed = groups.flat().some(({ rule }) => rule.data === data);
    const restrictions = new Map<string, Restriction>();
    for (const other of possibleFor(service).own) {
      for (const part of data.reveals) {
        for (const permits of part === data && other === service ? [] : permitsFor(part, other)) {
          const [first] = permits;
          if (!first) continue;
          const { id, data: target, service: served = ALL } = first.rule;
          // A rule that covers this very type and service too has been applied already, or replaced.
          const isForPart = part !== data && !covers(target, data);
          if (!isForPart && covers(served, service)) continue;
          // To give addresses only as their city says nothing against coordinates.
          if (part !== data && data.ladder.has(part) && !covers(target, part)) continue;
          const isWithheld = permits.every(({ gap }) => gap < 0);
          const isImplied = permits.every(({ gap }) => gap > 0);
          if (part !== data && !isWithheld && (isNamed || isImplied)) continue;
          const about = isForPart ? part : other;
          entryOf(restrictions, `${part.ordinal} ${id}`, () => ({ permits, about }));
        }
      }
    }
    return [...restrictions.values()];
  }

  const cache = new Map<number, ApplicableRules>();
  let cacheSize = 0;
  function rulesFor(data: Concept, service: Concept): ApplicableRules {
    const key = data.ordinal * ontology.concepts.length + service.ordinal;
    const known = cache.get(key);
    if (known) return known;
    const denials = denialsOf(indexes.deny, data, possibleFor(service));
    const groups = permitsFor(data, service);
    const applicable = {
      outright: denials.filter(isOutright),
      narrowed: denials.filter((denial) => !isOutright(denial)),
      groups,
      restrictions:
        role === "owner" && groups.length > 0 ? restrictionsOf(data, service, groups) : [],
      cachedDenial: undefined,
    };
    const permits = [...groups, ...applicable.restrictions.map((it) => it.permits)];
    const size = permits.reduce((sum, { length }) => sum + length, 1 + denials.length);
    cacheSize += size;
    if (cacheSize > MAX_CACHE_SIZE) {
      cache.clear();
      cacheSize = size;
    }
    cache.set(key, applicable);
    return applicable;
  }
  return { ...document, budget, rulesFor };
}

function indexRules(
  { rules, ontology }: PolicyDocument,
  budget: Budget,
): Record<"permit" | "deny", RuleIndex> {
  const empty = (): RuleIndex => ({ rules: new Map(), budget });
  const indexes = { permit: empty(), deny: empty() };
  const purposesOf = createPurposeSets(ontology);
  const lists = new Map<string, Set<string>>();
  for (const rule of rules) {
    const { id, effect, data, service = ALL, recipients = ALL } = rule;
    // Most rules have the same few recipients, and one set for them all stays in the processor's cache.
    const keys = recipients === ALL ? undefined : recipients.map(recipientKey);
    const shared = keys && entryOf(lists, keys.join("\n"), () => new Set(keys));
    const byService = entryOf(indexes[effect].rules, data, () => new Map<Target, Entry[]>());
    const entry = { rule, id, purposes: purposesOf(rule), recipients: shared };
    entryOf(byService, service, () => []).push(entry);
  }
  return indexes;
}

function isOutright({ rule: { purposes = ALL }, recipients }: Denial): boolean {
  return purposes === ALL && !recipients;
}
