import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { parsePolicy } from "../../../../src";
import { ROOT } from "../../../support/processes";

export const DAY = 86_400;
export const shipped = (name) => join(ROOT, "policy", name);

export const permit = (id, data, more = {}) => ({
  id,
  effect: "permit",
  data,
  purposes: ["publishing"],
  recipients: ["provider"],
  retention: "30d",
  ...more,
});
export const deny = (id, data, more = {}) => ({ id, effect: "deny", data, ...more });

export const owner = (rules, options) =>
  parsePolicy(JSON.stringify({ role: "owner", rules }), options);
export const provider = (rules, { service = "forum", ...options } = {}) =>
  parsePolicy(JSON.stringify({ role: "provider", service, rules }), options);

export const PREFIXES = `
  @prefix fb: <urn:forgetbond:policy#> . @prefix my: <https://example.org/my#> .
  @prefix skos: <http://www.w3.org/2004/02/skos/core#> .
  @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> . @prefix owl: <http://www.w3.org/2002/07/owl#> .`;

export function saved(defer, name, content) {
  const path = join(defer.folder(), name);
  writeFileSync(path, content);
  return path;
}

/** Options that load these statements. */
export const withTurtle = (defer, turtle) => ({
  ontology: [saved(defer, "my.ttl", PREFIXES + turtle)],
});

/** All that an ontology says, in a form that can be compared. */
export function outline({ concepts }) {
  const iris = (some) => some.map((it) => it.iris[0]);
  return concepts
    .map((it) => [
      it.iris[0],
      it.iris.slice(1).sort(),
      it.kind,
      it.name,
      it.label,
      it.isSpecial,
      iris(it.parents),
      iris(it.lessDetailed),
      iris(it.parts),
      it.broadMatches,
      it.narrowMatches,
    ])
    .sort(([a], [b]) => (a < b ? -1 : 1));
}
