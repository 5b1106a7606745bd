/** A policy as it was written. What is left out stays so, and so a conversion loses nothing. */
import { fold } from "../../base/spelling";
import type { Consent } from "../../protocol/rule";
import type { Concept } from "./ontology/concept";
import type { Ontology } from "./ontology/ontology";

export const POLICY_VERSION = 1;
export const ALL = "ALL";
export type All = typeof ALL;

/** Taken for a name, `everyone` would make a denial apply to nobody. */
export const MEANS_ALL = /^(?:all|\*|any|(?:any|every)(?:one|body|thing))$/i;

export type Role = "owner" | "provider";

export interface Rule {
  id: string;
  description?: string;
  effect: "permit" | "deny";
  data: Concept | All;
  /** Default: yes. */
  dataDescendants?: boolean;
  /** Default: all. */
  service?: Concept | All;
  /** Default: yes. */
  serviceDescendants?: boolean;
  purposes?: Concept[] | All;
  recipients?: string[] | All;
  /** In seconds, or `Infinity`. */
  retention?: number;
  /** A number of steps to less detail, or the type at which they end. Default: 0. */
  abstraction?: number | Concept;
  modification?: boolean;
  notification?: boolean;
  consent?: Consent;
  penalty?: bigint;
}

export interface Heading {
  role: Role;
  name?: string;
  /** What kind of service a provider is. */
  service?: Concept;
  /** Turtle files, from the policy's own folder. */
  ontologyFiles?: string[];
}

export interface PolicyDocument extends Heading {
  rules: Rule[];
  ontology: Ontology;
  /** The line on which each rule starts, by its id. */
  lines: Map<string, number>;
}

/** Recipients are compared by this. */
export function recipientKey(name: string): string {
  return /^[a-z]+$/.test(name) ? name : fold(name);
}
