/** A provider's policy as its site serves it: whole, with the ontology that gives it its meaning. */
import { z } from "zod";
import { refused } from "../../base/errors";
import { MAX_POLICY_BYTES } from "../../protocol/offer";
import { parseWith, versionSchema } from "../../protocol/schema";
import { interpret } from "./format/interpret";
import { plainOf } from "./format/plain";
import { treeOfJson } from "./format/tree";
import { foreignOntology } from "./ontology/ontology";
import { type Policy, policyOf } from "./policy";
import type { Rulebook } from "./rulebook";

const FORMAT = "forgetbond-policy";
const NAME = "The site's policy";

const publishedSchema = z.object({
  format: z.literal(FORMAT),
  version: versionSchema(1),
  policy: z.looseObject({ role: z.literal("provider") }),
  ontology: z.string(),
});

/** Its notes, and the paths of its ontology's files, stay private. */
export function publish(book: Rulebook): string {
  const rules = book.rules.map((rule) => ({ ...rule, description: undefined }));
  const policy = plainOf({ ...book, rules, ontologyFiles: undefined });
  const ontology = book.ontology.toTurtle();
  const text = JSON.stringify({ format: FORMAT, version: 1, policy, ontology });
  if (Buffer.byteLength(text) <= MAX_POLICY_BYTES) return text;
  throw refused(
    "published-policy-too-large",
    "With its ontology, the policy is above the limit of 4 MB that owners fetch.",
    { limit: MAX_POLICY_BYTES },
  );
}

export function parsePublished(data: unknown): Policy {
  const { policy, ontology } = parseWith(publishedSchema, NAME, data);
  const theirs = foreignOntology({ name: "The site's ontology", text: ontology });
  return policyOf(
    interpret(
      () => treeOfJson(policy),
      NAME,
      () => theirs,
    ),
  );
}
