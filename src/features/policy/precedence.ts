/** Which rules speak of a data type at a service. docs/reference/policies.md gives the precedence in words. */
import { entryOf } from "../../base/lists";
import { compareText } from "../../base/text";
import type { Budget } from "./budget";
import { ALL, type Role, type Rule } from "./document";
import type { Concept } from "./ontology/concept";
import type { PurposeSet } from "./purpose-set";

export interface Entry {
  rule: Rule;
  id: string;
  purposes: PurposeSet;
  /** Undefined for all. */
  recipients: Set<string> | undefined;
}

export interface Denial extends Entry {
  /** What it denies: the type itself, or something that the type gives away. */
  hit: Concept;
}

export interface Permit extends Entry {
  /** How many steps less detailed the type is than the rule's level. Below zero: too detailed. */
  gap: number;
}

export type Target = Concept | typeof ALL;

/** The rules of one effect. */
export interface RuleIndex {
  /** By their data type, and then by their service. */
  rules: Map<Target, Map<Target, Entry[]>>;
  budget: Budget;
}

/** Some services, and all that a rule can name to cover one of them. */
export interface Services {
  own: Set<Concept>;
  targets: Set<Target>;
}

interface Group {
  data: Target;
  service: Target;
  permits: Map<Rule, Permit>;
}

/** Whether `inner` is `outer` or lies under it. */
export function covers(outer: Target, inner: Target): boolean {
  return outer === ALL || (inner !== ALL && inner.lineage.has(outer));
}

export function servicesOf(own: Set<Concept>): Services {
  const targets = new Set<Target>([ALL]);
  for (const { lineage } of own) for (const service of lineage) targets.add(service);
  return { own, targets };
}

/** The entries whose data type covers `data`, and whose service covers one of `services`. */
function covering(
  { rules, budget }: RuleIndex,
  data: Concept,
  { own, targets }: Services,
): Entry[] {
  const found: Entry[] = [];
  budget.spend(data.lineage.size);
  for (const target of [...data.lineage, ALL] as const) {
    const byService = rules.get(target);
    if (!byService) continue;
    const isData = target === ALL || target === data;
    for (const service of byService.size < targets.size ? byService.keys() : targets) {
      const entries = (targets.has(service) ? byService.get(service) : undefined) ?? [];
      const isService = service === ALL || own.has(service);
      budget.spend(1 + entries.length);
      for (const entry of entries) {
        const { dataDescendants = true, serviceDescendants = true } = entry.rule;
        if ((isData || dataDescendants) && (isService || serviceDescendants)) found.push(entry);
      }
    }
  }
  return found;
}

export function denialsOf(index: RuleIndex, data: Concept, services: Services): Denial[] {
  const denials = new Map<Rule, Denial>();
  for (const hit of data.reveals) {
    for (const { rule, id, purposes, recipients } of covering(index, hit, services)) {
      if (!denials.has(rule)) denials.set(rule, { rule, id, purposes, recipients, hit });
    }
  }
  return [...denials.values()].sort(byId);
}

/** The permits that nothing more specific replaces, by their data and service. `sources` are the type and its more detailed forms. */
export function permitsOf(
  index: RuleIndex,
  sources: Concept[],
  pair: { data: Concept; service: Concept },
  role: Role,
): Permit[][] {
  const groups = permitGroups(index, sources, pair, role);
  index.budget.spend(groups.length ** 2);
  return decisive(groups, pair.data, role);
}

function permitGroups(
  index: RuleIndex,
  sources: Concept[],
  { data, service }: { data: Concept; service: Concept },
  role: Role,
): Group[] {
  const groups = new Map<Target, Map<Target, Group>>();
  const services = servicesOf(new Set([service]));
  for (const source of sources) {
    for (const { rule, id, purposes, recipients } of covering(index, source, services)) {
      const gap = gapOf(rule, source, data, role);
      if (gap === undefined) continue;
      const row = entryOf(groups, rule.data, () => new Map<Target, Group>());
      const served = rule.service ?? ALL;
      const blank = (): Group => ({ data: rule.data, service: served, permits: new Map() });
      const { permits } = entryOf(row, served, blank);
      const known = permits.get(rule)?.gap ?? -1;
      if (known < 0 || (gap >= 0 && gap < known)) {
        permits.set(rule, { rule, id, purposes, recipients, gap });
      }
    }
  }
  return [...groups.values()].flatMap((row) => [...row.values()]);
}

/** For `data` as a form of `source`, which the rule covers. Undefined if the rule is silent on it. */
function gapOf(rule: Rule, source: Concept, data: Concept, role: Role): number | undefined {
  const { abstraction = 0 } = rule;
  const step = source.ladder.get(data) ?? 0;
  if (role === "provider") {
    const isUsable =
      typeof abstraction === "number" ? step <= abstraction : data.ladder.has(abstraction);
    return isUsable || step === 0 ? 0 : undefined;
  }
  if (typeof abstraction === "number") return Math.max(step - abstraction, -1);
  return source.ladder.has(abstraction) ? (abstraction.ladder.get(data) ?? -1) : -1;
}

function decisive(groups: Group[], data: Concept, role: Role): Permit[][] {
  // That less detail is allowed too is only implied, and gives way to whatever is said outright.
  const explicit = groups.filter(({ permits }) =>
    [...permits.values()].some(({ gap }) => gap <= 0),
  );
  const rivals = explicit.length > 0 ? explicit : groups;
  const isNearer = (a: Target, b: Target): boolean => a === data || (b !== data && covers(b, a));
  const replaces = (a: Group, b: Group): boolean =>
    a !== b && isNearer(a.data, b.data) && covers(b.service, a.service);
  const kept = rivals.filter((group) => !rivals.some((other) => replaces(other, group)));
  const lists = kept.map(({ permits }) => [...permits.values()].sort(byId));
  // A provider's rules say what it does, and it does all of it.
  if (role === "provider" && lists.length > 1) return [lists.flat().sort(byId)];
  return lists.sort(([a], [b]) => (a && b ? byId(a, b) : 0));
}

function byId(a: Entry, b: Entry): number {
  return compareText(a.id, b.id);
}
