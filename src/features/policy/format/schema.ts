/** The JSON Schema that editors complete and check a policy with. */
import { POLICY_VERSION } from "../document";
import type { Kind } from "../ontology/concept";
import type { Ontology } from "../ontology/ontology";
import { type Fields, HEADING_FIELDS, RULE_FIELDS, listed } from "./fields";
import { MAX_RULES } from "./interpret";
import type { Schema } from "./values";

/** It describes the usual spellings. The reader takes more. */
export function schemaFor({ concepts }: Ontology): Schema {
  const names = (kind: Kind): Schema => ({
    anyOf: [
      { enum: concepts.filter((it) => it.kind === kind).map(({ name }) => name) },
      { type: "string", pattern: ":", description: "A concept from an ontology that is loaded." },
    ],
  });
  const forPermit = listed(RULE_FIELDS).filter(([, field]) => field.isForPermit);
  const rule = {
    ...objectOf(RULE_FIELDS),
    if: { properties: { effect: { const: "deny" } } },
    then: { properties: Object.fromEntries(forPermit.map(([, { key }]) => [key, false])) },
  };
  return {
    $schema: "http://json-schema.org/draft-07/schema#",
    title: "A forgetbond privacy policy",
    ...objectOf(HEADING_FIELDS, {
      $schema: { type: "string" },
      version: { const: POLICY_VERSION },
      rules: { type: "array", maxItems: MAX_RULES, items: rule },
    }),
    patternProperties: { "^x-": { description: "Ignored: a place for YAML anchors." } },
    if: { properties: { role: { const: "provider" } } },
    then: { required: ["service"] },
    else: { properties: { service: false } },
    definitions: { data: names("data"), service: names("service"), purpose: names("purpose") },
  };
}

function objectOf<Record>(fields: Fields<Record>, more: Schema = {}): Schema {
  const all = listed(fields).map(([, field]) => field);
  const properties = all.map(({ key, about, codec: { schema } }): [string, Schema] => [
    key,
    // Beside a $ref, this draft ignores everything else.
    { description: about, ...("$ref" in schema ? { allOf: [schema] } : schema) },
  ]);
  return {
    type: "object",
    required: all.filter(({ isRequired }) => isRequired).map(({ key }) => key),
    additionalProperties: false,
    properties: { ...Object.fromEntries(properties), ...more },
  };
}
