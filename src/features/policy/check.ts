/** The lint of a whole policy. */
import { entryOf } from "../../base/lists";
import { type Finding, findingOf, shortfallsOf } from "./baseline";
import { ALL, type Rule } from "./document";
import { listOf } from "./judge";
import { type Concept, ROOTS } from "./ontology/concept";
import { dealsOf, practiceOf } from "./practice";
import { type Denial, type Target, covers } from "./precedence";
import type { ApplicableRules, Rulebook } from "./rulebook";

export interface Check {
  /** Rules that fall short of the legal baseline, and so permit less than they say. */
  findings: Finding[];
  /** What works, and may not be what was meant. */
  warnings: Finding[];
}

export function check(book: Rulebook): Check {
  const result: Check = { findings: [], warnings: [] };
  const special = book.ontology.concepts.filter(({ isSpecial }) => isSpecial);
  const inUse = new Set(
    book.role === "provider" ? dealsOf(book).flatMap(({ rules }) => rules) : [],
  );
  const byData = new Map<Target, Rule[]>();
  for (const rule of book.rules) {
    if (inUse.has(rule.id)) entryOf(byData, rule.data, () => []).push(rule);
  }
  book.budget.renew();
  for (const rule of book.rules) {
    const place = { rule: rule.id, line: book.lines.get(rule.id) };
    const idle = whyIdle(book, rule, inUse);
    if (idle) {
      const message = `Rule "${rule.id}" has no effect, since ${idle}.`;
      result.warnings.push({ check: "idle-rule", message, ...place });
    }
    const dropped = inUse.has(rule.id) && droppedBy(book, rule, byData);
    if (dropped) result.warnings.push({ check: "replaced-rule", message: dropped, ...place });
    if (rule.effect === "deny") continue;

    const short = shortfallsOf(rule, true);
    const sensitive = short.some(({ requirement }) => requirement.for)
      ? special.find((it) => isDecidedBy(rule, it, rulesAtServiceOf(book, rule, it)))
      : undefined;
    for (const shortfall of short) {
      const { requirement, how } = shortfall;
      if (requirement.for && !sensitive) continue;
      const about = requirement.for ? ` covers ${sensitive?.name ?? ""} and` : "";
      const finding = { ...findingOf(shortfall, `Rule "${rule.id}"${about}`), ...place };
      if (requirement.for && sensitive !== rule.data) {
        finding.message += " To leave those out, add a rule that denies special-category.";
      }
      const isNarrowed = how === "open" && book.role === "owner";
      result[isNarrowed ? "warnings" : "findings"].push(finding);
    }
  }
  return result;
}

/** Without the denials that apply to only some of the services that the rule is for. */
function rulesAtServiceOf(book: Rulebook, { service = ALL }: Rule, data: Concept): ApplicableRules {
  if (book.service) return book.rulesFor(data, book.service);
  const named = service === ALL ? book.ontology.find("service", ROOTS.service) : service;
  const applicable = book.rulesFor(data, named);
  book.budget.spend(1 + applicable.outright.length + applicable.narrowed.length);
  const isSure = ({ rule }: Denial): boolean => covers(rule.service ?? ALL, named);
  return {
    ...applicable,
    outright: applicable.outright.filter(isSure),
    narrowed: applicable.narrowed.filter(isSure),
  };
}

/** The ids of the denials that leave a permit nothing, if there are any. */
function overridingDenials(
  { purposes = ALL }: Rule,
  { outright, narrowed }: ApplicableRules,
): string[] {
  if (outright.length > 0 || purposes === ALL) return outright.map(({ id }) => id);
  const ids = purposes.map(
    (purpose) =>
      narrowed.find(
        ({ rule: { purposes: denied = ALL }, recipients }) =>
          !recipients && denied !== ALL && denied.some((it) => purpose.lineage.has(it)),
      )?.id,
  );
  return ids.every((id) => id !== undefined) ? [...new Set(ids)] : [];
}

/** A provider may mean its general purposes to come on top of a specific rule's. */
function droppedBy(
  book: Rulebook,
  { id, data }: Rule,
  general: Map<Target, Rule[]>,
): string | undefined {
  if (data === ALL) return undefined;
  // One rule speaks for all that have its type.
  if (general.get(data)?.[0]?.id !== id) return undefined;
  const { purposes } = practiceOf(book, data).ask;
  for (const target of [...data.lineage, ALL] as const) {
    if (target === data) continue;
    for (const rule of general.get(target) ?? []) {
      book.budget.spend(1);
      if (rule.purposes === ALL || (rule.dataDescendants === false && target !== ALL)) continue;
      const lost = rule.purposes?.find((purpose) => !purposes.includes(purpose));
      if (lost) {
        return `Rule "${id}" replaces "${rule.id}" for ${data.name}, which is then not used for ${lost.name}.`;
      }
    }
  }
  return undefined;
}

function isDecidedBy(rule: Rule, data: Concept, { outright, groups }: ApplicableRules): boolean {
  const isOwn = groups.some((group) => group.some((it) => it.rule === rule && it.gap >= 0));
  return rule.data === data || (isOwn && outright.length === 0);
}

function whyIdle(book: Rulebook, rule: Rule, inUse: Set<string>): string | undefined {
  const { effect, data, service = ALL, serviceDescendants = true, abstraction = 0 } = rule;
  const own = book.service;
  if (own && service !== ALL) {
    const services = effect === "deny" ? [...own.reveals] : [own];
    const isCovered = (it: Concept): boolean =>
      serviceDescendants ? it.lineage.has(service) : it === service;
    if (!services.some(isCovered)) {
      return `it is for ${service.name}, and this provider is ${own.name}`;
    }
  }
  if (effect === "deny") return undefined;
  if (own && !inUse.has(rule.id)) {
    const named = data === ALL ? book.ontology.find("data", ROOTS.data) : data;
    const { conditions, reasons, findings } = practiceOf(book, named).judgement;
    if (findings.length > 0) return undefined;
    return conditions
      ? "more specific rules replace it"
      : `the policy makes no deal for ${named.name}: ${reasons.join(" ").slice(0, -1)}`;
  }
  if (own || data === ALL) return undefined;

  const family = rule.dataDescendants === false ? [data] : data.family;
  if (abstraction !== 0) {
    if (typeof abstraction !== "number") return undefined;
    const isReached = family.some(({ ladder }) => [...ladder.values()].includes(abstraction));
    return isReached ? undefined : `${data.name} has no form at abstraction level ${abstraction}`;
  }
  if (!family.every((it) => overridingDenials(rule, rulesAtServiceOf(book, rule, it)).length > 0)) {
    return undefined;
  }
  return `a denial beats every permit (${listOf(overridingDenials(rule, rulesAtServiceOf(book, rule, data)))})`;
}
