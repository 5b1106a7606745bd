/** From a file's tree to a policy. All of its validation is here and in `values.ts`. */
import { fold, spellingHint } from "../../../base/spelling";
import { quote } from "../../../base/text";
import { ALL, POLICY_VERSION, type PolicyDocument, type Rule } from "../document";
import { type Ontology, extendOntology } from "../ontology/ontology";
import { type Fields, HEADING_FIELDS, RULE_FIELDS, listed } from "./fields";
import { type Given, type Keys, givenIn, headingIn } from "./keys";
import { LineError, type Tree, inFile } from "./tree";
import { paths } from "./values";

export const MAX_RULES = 20_000;

const RULE_KEYS = keysOf(RULE_FIELDS, { name: "id", type: "data" });
const TOP_KEYS = keysOf(HEADING_FIELDS, {
  version: "version",
  rules: "rules",
  rule: "rules",
  $schema: "$schema",
});

/** `name` stands for the file in messages. `ontologyFor` is given the files that the policy names. */
export function interpret(
  read: () => Tree,
  name: string,
  ontologyFor: (files: string[]) => Ontology,
): PolicyDocument {
  return inFile(name, () => policyOf(read(), name, ontologyFor));
}

function policyOf(
  tree: Tree,
  name: string,
  ontologyFor: (files: string[]) => Ontology,
): PolicyDocument {
  const given = headingIn(tree, TOP_KEYS, { subject: "A policy", name, version: POLICY_VERSION });
  const files = given.get("ontology");
  const ontology = ontologyFor((files && paths.read(files, extendOntology([]))) ?? []);
  const heading = recordOf(HEADING_FIELDS, given, ontology, { line: tree.line, noun: "policy" });
  if ((heading.role === "provider") !== (heading.service !== undefined)) {
    throw new LineError(
      given.get("service")?.line ?? tree.line,
      heading.service
        ? "Only a provider says what service it is; an owner names services in rules."
        : "A provider must say what service it is, like `service: social-network`.",
    );
  }

  const lines = new Map<string, number>();
  const rules = treesOfRules(given.get("rules")).map((it) => {
    const rule = ruleOf(it, ontology);
    const earlier = lines.get(rule.id);
    if (earlier !== undefined) {
      throw new LineError(
        it.line,
        `The id ${quote(rule.id)} is taken by ${earlier > 0 ? `the rule on line ${earlier}` : "another rule"}.`,
      );
    }
    lines.set(rule.id, it.line);
    return rule;
  });
  return { ...heading, rules, ontology, lines };
}

function treesOfRules(tree: Tree | undefined): Tree[] {
  if (!tree || tree.value === "") return [];
  if (!Array.isArray(tree.value)) {
    throw new LineError(tree.line, "The rules must be a list; start each with a dash.");
  }
  if (tree.value.length <= MAX_RULES) return tree.value;
  throw new LineError(tree.line, "There are more than the limit of 20,000 rules.");
}

function ruleOf(tree: Tree, ontology: Ontology): Rule {
  const given = givenIn(tree, RULE_KEYS, "A rule");
  const rule = recordOf(RULE_FIELDS, given, ontology, { line: tree.line, noun: "rule" });
  const lineOf = (key: string): number => given.get(key)?.line ?? tree.line;
  if (rule.effect === "deny") {
    for (const [property, { key, isForPermit }] of listed(RULE_FIELDS)) {
      if (!isForPermit || rule[property] === undefined) continue;
      throw new LineError(
        lineOf(key),
        `A denial has no ${key}; set limits in a rule that permits.`,
      );
    }
  }

  const { data, abstraction } = rule;
  if (typeof abstraction !== "object" || data === ALL) return rule;
  const family = rule.dataDescendants === false ? [data] : data.family;
  if (family.some(({ ladder }) => ladder.has(abstraction))) return rule;
  const forms = [...data.ladder.keys()].map((form) => form.name);
  throw new LineError(
    lineOf("abstraction"),
    `${quote(abstraction.name)} is no less detailed form of ${quote(data.name)}; ${spellingHint(abstraction.name, forms)}`,
  );
}

function recordOf<Record>(
  fields: Fields<Record>,
  given: Given,
  ontology: Ontology,
  { line, noun }: { line: number; noun: string },
): Record {
  const entries = listed(fields).map(([property, { key, codec, isRequired }]) => {
    const tree = given.get(key);
    if (!tree && isRequired) throw new LineError(line, `The ${noun} lacks the key ${quote(key)}.`);
    return [property, tree && codec.read(tree, ontology)];
  });
  return Object.fromEntries(entries) as Record;
}

function keysOf<Record>(fields: Fields<Record>, more: { [spelling: string]: string }): Keys {
  const spellings = listed(fields).flatMap(([, { key, xml }]) =>
    [key, xml.name ?? key, xml.item ?? key].map((it): [string, string] => [fold(it), key]),
  );
  return new Map([...spellings, ...Object.entries(more)]);
}
