/** A policy as plain JSON, from which every format is written. */
import { POLICY_VERSION, type PolicyDocument } from "../document";
import { type Fields, HEADING_FIELDS, RULE_FIELDS, listed } from "./fields";
import type { PlainValue } from "./values";

type PlainRecord = Record<string, PlainValue>;

export interface PlainPolicy {
  version: number;
  rules: PlainRecord[];
}

export function plainOf(document: PolicyDocument): PlainPolicy {
  const rules = document.rules.map((rule) => plainRecord(RULE_FIELDS, rule));
  return { version: POLICY_VERSION, ...plainRecord(HEADING_FIELDS, document), rules };
}

function plainRecord<Record>(fields: Fields<Record>, record: NoInfer<Record>): PlainRecord {
  const stated = listed(fields).filter(([property]) => record[property] !== undefined);
  return Object.fromEntries(
    stated.map(([property, { key, codec }]) => [key, codec.write(record[property])]),
  );
}
