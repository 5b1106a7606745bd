/** The legal baseline, which `policy/baseline.yaml` holds. */
import { parse } from "yaml";
import { z } from "zod";
import { CONSENTS } from "../../protocol/rule";
import { parseWith, versionSchema } from "../../protocol/schema";
import { ALL, type Rule } from "./document";
import { isRoot } from "./ontology/concept";
import { readShipped } from "./shipped";

/** Where something falls short. */
export interface Finding {
  /** The baseline's requirement, or what is wrong with a rule apart from the law. */
  check: string;
  /** Like `GDPR Article 5(1)(b)`, for a requirement of the baseline. */
  article?: string;
  message: string;
  /** The id of the rule, unless it is about a request. */
  rule?: string;
  line?: number;
}

export type Use = Pick<Rule, "purposes" | "recipients" | "retention" | "consent">;

export interface Shortfall {
  requirement: Requirement;
  /** `open` is ALL or indefinite, which the other side can still narrow. */
  how: "missing" | "open" | "wrong";
}

const requirementSchema = z.strictObject({
  id: z.string(),
  article: z.string(),
  for: z.literal("special categories").optional(),
  field: z.enum(["purposes", "recipients", "retention", "consent"]),
  must: z.enum(["be specific", ...CONSENTS]),
  text: z.string(),
});

const baselineSchema = z.strictObject({
  version: versionSchema(1),
  law: z.string(),
  requirements: z.array(requirementSchema),
});

type Requirement = z.output<typeof requirementSchema>;

let loaded: Requirement[] | undefined;

function requirements(): Requirement[] {
  if (loaded) return loaded;
  const baseline = parseWith(baselineSchema, "The baseline", parse(readShipped("baseline.yaml")));
  const cited = (it: Requirement): string => `${baseline.law} Article ${it.article}`;
  loaded = baseline.requirements.map((it) => ({ ...it, article: cited(it) }));
  return loaded;
}

export function shortfallsOf(use: Use, isSpecial: boolean): Shortfall[] {
  const shortfalls: Shortfall[] = [];
  for (const requirement of requirements()) {
    if (requirement.for && !isSpecial) continue;
    const how = judge(use[requirement.field], requirement.must);
    if (how) shortfalls.push({ requirement, how });
  }
  return shortfalls;
}

function judge(value: Use[keyof Use], must: Requirement["must"]): Shortfall["how"] | undefined {
  if (value === undefined || (Array.isArray(value) && value.length === 0)) return "missing";
  if (must !== "be specific") return value === must ? undefined : "wrong";
  const hasRoot = Array.isArray(value) && value.some((it) => typeof it !== "string" && isRoot(it));
  return value === ALL || value === Infinity || hasRoot ? "open" : undefined;
}

/** `subject` starts the sentence, as in "The request". */
export function findingOf({ requirement, how }: Shortfall, subject: string): Finding {
  const { id, article, field, must, text } = requirement;
  const fault = {
    missing: `states no ${field}`,
    open: `leaves its ${field} open`,
    wrong: `does not have ${field}: ${must}`,
  }[how];
  return { check: id, article, message: `${subject} ${fault}, but ${text} (${article}).` };
}
