/** The commands that answer a question about policies. */
import type { Policy } from "../../src";
import { refused } from "../../src/base/errors";
import { plural } from "../../src/base/text";
import { formatExactly } from "../../src/base/time";
import type { Finding } from "../../src/features/policy/baseline";
import type { Conditions } from "../../src/features/policy/conditions";
import { ALL } from "../../src/features/policy/document";
import { parseRetention } from "../../src/features/policy/format/values";
import type { Match } from "../../src/features/policy/match";
import { rulebookOf } from "../../src/features/policy/policy";
import { formatAmount } from "../../src/protocol/amounts";
import { type Consent, ruleRows } from "../../src/protocol/rule";
import { listOf, optional } from "../define";
import type { Invocation } from "../invocation";
import { table, wrap } from "../output";
import { loadPolicy } from "../policies";

interface Flags {
  ontology?: string[];
}

interface DecideFlags extends Flags {
  type: string;
  service?: string;
  purpose?: string[];
  recipient?: string[];
  retention?: string;
  modification?: boolean;
  consent?: Consent;
}

/** `--json` lists them all. */
const MOST_SHOWN = 50;

export async function check(run: Invocation, source: string, flags: Flags): Promise<void> {
  const policy = await loadPolicy(run, source, flags.ontology);
  const { findings, warnings } = policy.check();
  const { role, rules } = rulebookOf(policy);
  run.output.result({ role, rules: rules.length, findings, warnings }, [
    ...findingLines("", findings),
    ...findingLines("warning: ", warnings),
    `${plural(rules.length, "rule")}, ${plural(findings.length, "finding")}, ${plural(warnings.length, "warning")}. This is a lint, not legal advice.`,
  ]);
  if (findings.length > 0) {
    throw refused("policy-below-baseline", "The policy falls short of the legal baseline.", {
      findings: findings.length,
    });
  }
}

export async function decide(run: Invocation, source: string, flags: DecideFlags): Promise<void> {
  const policy = await loadPolicy(run, source, flags.ontology);
  const decision = policy.decide({
    data: flags.type,
    service: flags.service,
    recipients: listOf(flags.recipient),
    modification: flags.modification,
    consent: flags.consent,
    purposes: listOf(flags.purpose),
    retention: optional(flags.retention?.trim(), parseRetention),
  });
  const { effect, reasons, conditions, offer } = decision;
  run.output.result(decision, [
    ...wrap(`${effect}: ${reasons.join(" ")}`),
    ...(conditions ? conditionLines(conditions, policy) : []),
    ...(offer
      ? [
          `It would permit ${offer.data} for ${formatExactly(offer.retention)} (${offer.rules.join(", ")}).`,
        ]
      : []),
  ]);
  if (effect === "deny") {
    throw refused(
      "use-denied",
      flags.purpose ? "It is denied." : "It is denied; name a purpose with --purpose.",
    );
  }
}

export async function match(
  run: Invocation,
  ownerSource: string,
  providerSource: string,
  flags: Flags & { type?: string },
): Promise<void> {
  const owner = await loadPolicy(run, ownerSource, flags.ontology);
  const provider = await loadPolicy(run, providerSource, flags.ontology);
  const types = flags.type === undefined ? namedTypes(owner, provider) : [flags.type];
  const matches = types.map((type) => owner.match(provider, type));
  const [only] = matches;
  if (only && flags.type !== undefined) run.output.result(only, matchLines(only));
  else {
    run.output.result(
      { matches },
      matches.flatMap((it, at) => [...(at > 0 ? [""] : []), ...matchLines(it)]),
    );
  }
  if (matches.every(({ outcome }) => outcome === "none")) {
    throw refused("policies-do-not-match", "There is no deal.");
  }
}

/** The data types that either side's permits name, if the owner's ontology knows them. */
function namedTypes(owner: Policy, provider: Policy): string[] {
  const { ontology, rules } = rulebookOf(owner, "owner");
  const permits = [...rules, ...rulebookOf(provider, "provider").rules].filter(
    ({ effect }) => effect === "permit",
  );
  const iris = permits.flatMap(({ data }) => (data === ALL ? ["personal-data"] : data.iris));
  const known = iris.flatMap((iri) => ontology.get(iri) ?? []);
  return [...new Set(known.filter(({ kind }) => kind === "data").map(({ name }) => name))].sort();
}

function matchLines({ outcome, data, offered = "", deal, reasons }: Match): string[] {
  const headline = { deal: "deal", offer: `no deal, but one for ${offered}`, none: "no deal" };
  return [
    `${data}: ${headline[outcome]}`,
    ...reasons.flatMap(wrap).map((line) => `  ${line}`),
    ...(deal ? table(ruleRows(deal), "    ") : []),
  ];
}

function conditionLines(conditions: Conditions, { role }: Policy): string[] {
  const { retention, modification, notification, consent, penalty } = conditions;
  const bound = role === "owner" ? "at least" : "at most";
  return table([
    ["retention", `at most ${formatExactly(retention)}`],
    ["modification", modification ? "yes" : "no"],
    ["notification", notification ? "yes" : "no"],
    ["consent", consent],
    ...(penalty === undefined ? [] : [["penalty", `${bound} ${formatAmount(penalty)}`]]),
  ]);
}

function findingLines(kind: string, all: Finding[]): string[] {
  const lines = all
    .slice(0, MOST_SHOWN)
    .map(({ line, message }) => `${line ? `line ${line}: ` : ""}${kind}${message}`);
  const more = all.length - MOST_SHOWN;
  return more > 0 ? [...lines, `and ${more} more, which --json lists.`] : lines;
}
