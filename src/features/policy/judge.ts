/** One side's answer on one use of one data type. */
import { formatExactly } from "../../base/time";
import type { Consent } from "../../protocol/rule";
import { type Finding, findingOf, shortfallsOf } from "./baseline";
import { type Conditions, strength, strictest } from "./conditions";
import { ALL, type Role, type Rule, recipientKey } from "./document";
import { type Concept, isRoot } from "./ontology/concept";
import type { Denial, Entry, Permit } from "./precedence";
import { hasPurpose } from "./purpose-set";
import type { ApplicableRules, Rulebook } from "./rulebook";

export interface ResolvedQuestion {
  data: Concept;
  service: Concept;
  purposes: Concept[];
  recipients: string[];
  /** Where not every recipient gets the data for every purpose. */
  recipientsFor?: Map<Concept, string[]>;
  /** Each of these that is left out is for the rules to set. */
  retention?: number;
  modification?: boolean;
  consent?: Consent;
}

export interface Judgement {
  effect: "permit" | "deny";
  /** The ids of the rules behind it, sorted. None for the default, or for a request that the baseline stops. */
  rules: string[];
  reasons: string[];
  /** What falls short of the legal baseline. */
  findings: Finding[];
  /** Only with a permit. */
  conditions?: Conditions;
}

const MOST_NAMED = 5;

export function judge(book: Rulebook, ask: ResolvedQuestion): Judgement {
  const { data, service, purposes, recipients, retention = 1, consent = "explicit" } = ask;
  const short = shortfallsOf({ purposes, recipients, retention, consent }, data.isSpecial);
  if (short.length > 0) return fallsShort(short.map((it) => findingOf(it, "The request")));
  const applicable = book.rulesFor(data, service);
  const refusal = denialIn(applicable, ask) ?? unusable(applicable, ask, book.role);
  if (refusal) return refusal;

  const used = new Set<Rule>();
  for (const group of applicable.groups) {
    const uncovered = cover(group, ask, used);
    if (uncovered) return uncovered;
  }
  for (const restriction of applicable.restrictions) {
    const uncovered = cover(restriction.permits, ask, used);
    if (uncovered) return withExplanation(restriction.about, ask, uncovered);
  }
  return judgeConditions([...used], ask, book.role);
}

/** The answer, if a rule denies it. */
export function denialIn(
  { outright, narrowed }: ApplicableRules,
  ask: ResolvedQuestion,
): Judgement | undefined {
  const denials = outright.length > 0 ? outright : narrowed.filter((it) => deniesUse(it, ask));
  const [first] = denials;
  if (!first) return undefined;
  const { rule, hit } = first;
  const { purposes = ALL, recipients = ALL, service = ALL } = rule;
  const reason =
    `Rule "${rule.id}" denies ${hit.name}` +
    (service === ALL ? "" : ` at ${service.name}`) +
    (purposes === ALL ? "" : ` for ${purposes.map(({ name }) => name).join(" or ")}`) +
    (recipients === ALL ? "" : ` to ${recipients.join(" or ")}`) +
    (hit === ask.data ? "." : `, which ${ask.data.name} gives away.`);
  const denial = denied(idsOf(denials), reason);
  const isPlain = service === ALL || ask.service.lineage.has(service);
  return isPlain ? denial : withExplanation(service, ask, denial);
}

/** The answer, if the permits for this type allow it for no use at all. */
export function unusable(
  applicable: ApplicableRules,
  ask: ResolvedQuestion,
  role: Role,
): Judgement | undefined {
  if (applicable.cachedDenial === undefined) {
    applicable.cachedDenial = whyUnusable(applicable, ask, role) ?? null;
  }
  if (!applicable.cachedDenial) return undefined;
  const { rules, reasons, findings } = applicable.cachedDenial;
  return {
    effect: "deny",
    rules: [...rules],
    reasons: [...reasons],
    findings: findings.map((it) => ({ ...it })),
  };
}

function whyUnusable(
  applicable: ApplicableRules,
  ask: ResolvedQuestion,
  role: Role,
): Judgement | undefined {
  const { data, service } = ask;
  if (applicable.groups.length === 0) {
    const where = isRoot(service) ? "every service" : service.name;
    return denied([], `No rule permits ${data.name} at ${where}, and the default is to deny.`);
  }
  for (const group of applicable.groups) {
    const fault = faultOf(group, data, role, data.isSpecial);
    if (fault) return fault;
  }
  for (const { permits, about } of applicable.restrictions) {
    const fault = faultOf(permits, about.kind === "data" ? about : data, role, false);
    if (fault) return withExplanation(about, ask, fault);
  }
  return undefined;
}

function faultOf(
  group: Permit[],
  data: Concept,
  role: Role,
  isSpecial: boolean,
): Judgement | undefined {
  const usable = group.filter(({ gap }) => gap >= 0);
  if (usable.length === 0) {
    const ids = idsOf(group);
    return denied(ids, `${subject(ids, "permit", "permits")} only less detail than ${data.name}.`);
  }
  const findings = usable.flatMap(({ rule, id }) =>
    shortfallsOf(rule, isSpecial)
      // What an owner leaves open, the request must narrow.
      .filter(({ how }) => how !== "open" || role !== "owner")
      .map((shortfall) => ({ ...findingOf(shortfall, `Rule "${id}"`), rule: id })),
  );
  return findings.length > 0 ? fallsShort(findings) : undefined;
}

function withExplanation(
  about: Concept,
  { data, service }: ResolvedQuestion,
  denial: Judgement,
): Judgement {
  const holder = isRoot(service) ? "a service that is not named" : service.name;
  denial.reasons.push(
    about.kind === "data"
      ? `That counts, since ${data.name} gives away ${about.name}.`
      : `That counts, since ${holder} may be or hold ${about.name}.`,
  );
  return denial;
}

export function recipientsOf(ask: ResolvedQuestion, purpose: Concept): string[] {
  return ask.recipientsFor?.get(purpose) ?? ask.recipients;
}

function deniesUse({ purposes, recipients }: Denial, ask: ResolvedQuestion): boolean {
  return ask.purposes.some(
    (purpose) =>
      hasPurpose(purposes, purpose) &&
      (!recipients ||
        recipientsOf(ask, purpose).some((name) => recipients.has(recipientKey(name)))),
  );
}

/** Adds the rules that cover each purpose and recipient to `used`, or denies a pair that none covers. */
function cover(group: Permit[], ask: ResolvedQuestion, used: Set<Rule>): Judgement | undefined {
  for (const purpose of ask.purposes) {
    const fitting = group.filter(({ gap, purposes }) => gap >= 0 && hasPurpose(purposes, purpose));
    if (fitting.length === 0) return notPermitted(group, `${ask.data.name} for ${purpose.name}`);
    for (const name of recipientsOf(ask, purpose)) {
      const key = recipientKey(name);
      const covering = fitting.filter(({ recipients }) => recipients?.has(key) ?? true);
      if (covering.length === 0) {
        const what = `giving ${ask.data.name} to "${name}" for ${purpose.name}`;
        return notPermitted(group, what, fitting);
      }
      const nearest = covering.reduce((least, { gap }) => Math.min(least, gap), Infinity);
      for (const { rule, gap } of covering) if (gap === nearest) used.add(rule);
    }
  }
  return undefined;
}

/** The reason names only the rules that bear on it. */
function notPermitted(group: Permit[], what: string, bearing = group): Judgement {
  return denied(idsOf(group), `${subject(idsOf(bearing), "do", "does")} not permit ${what}.`);
}

/** The answer of rules that cover every purpose and recipient of the request. */
export function judgeConditions(rules: Rule[], ask: ResolvedQuestion, role: Role): Judgement {
  const ids = rules.map(({ id }) => id).sort();
  const conditions = strictest(rules, role);
  const { retention = conditions.retention, consent = "explicit" } = ask;
  const { name } = ask.data;
  if (retention === Infinity) {
    const short = shortfallsOf({ ...ask, retention, consent }, false);
    const findings = short.map((it) => findingOf(it, "The request, like its rule,"));
    return { ...fallsShort(findings), rules: ids };
  }
  const permits = subject(ids, "permit", "permits");
  const longest = conditions.retention;
  const limit = longest === Infinity ? "" : ` for at most ${formatExactly(longest)}`;
  if (retention > longest) return denied(ids, `${permits} ${name}${limit}.`);
  if (ask.modification && !conditions.modification) {
    return denied(ids, `${permits} ${name} only if it is not modified.`);
  }
  if (role === "owner" && strength(consent) < strength(conditions.consent)) {
    return denied(ids, `${permits} ${name} only with consent: ${conditions.consent}.`);
  }
  if (longest === Infinity) conditions.retention = retention;
  const reasons = [`${permits} ${name}${limit}.`];
  return { effect: "permit", rules: ids, reasons, findings: [], conditions };
}

export function denied(rules: string[], reason: string): Judgement {
  return { effect: "deny", rules, reasons: [reason], findings: [] };
}

function fallsShort(findings: Finding[]): Judgement {
  const rules = [...new Set(findings.flatMap(({ rule }) => rule ?? []))].sort();
  return { effect: "deny", rules, reasons: findings.map(({ message }) => message), findings };
}

function idsOf(entries: Entry[]): string[] {
  return entries.map(({ id }) => id);
}

/** `Rule "a" permits`, or `Rules "a", "b" permit`. */
function subject(ids: string[], forMany: string, forOne: string): string {
  return `${ids.length === 1 ? "Rule" : "Rules"} ${listOf(ids)} ${ids.length === 1 ? forOne : forMany}`;
}

export function listOf(ids: string[]): string {
  if (ids.length === 1) return `"${ids[0] ?? ""}"`;
  const more = ids.length > MOST_NAMED ? ` and ${ids.length - MOST_NAMED} more` : "";
  return `"${ids.slice(0, MOST_NAMED).join('", "')}"${more}`;
}
