/** A policy as the library hands it out. */
import { dirname } from "node:path";
import { invalidInput } from "../../base/errors";
import { quote } from "../../base/text";
import { type Check, check } from "./check";
import { type Decision, type Question, decide } from "./decide";
import type { PolicyDocument, Role } from "./document";
import { parseDocument, readSource } from "./format/files";
import { plainOf } from "./format/plain";
import { writeXml } from "./format/xml";
import { writeYaml } from "./format/yaml";
import { type Match, match } from "./match";
import { type Rulebook, createRulebook } from "./rulebook";

/** An owner's preferences or a provider's policy. It never changes. */
export interface Policy {
  readonly role: Role;
  /** Holds its rules against the legal baseline. That is a lint, and not legal advice. */
  check(): Check;
  decide(question: Question): Decision;
  /** These must be an owner's preferences. */
  match(provider: Policy, data: string): Match;
  /** The policy without its comments, or its whole ontology in Turtle. */
  format(as: "yaml" | "xml" | "turtle"): string;
}

export interface PolicyOptions {
  /** Turtle files to load beside those that the policy names. */
  ontology?: string[];
}

const rulebooks = new WeakMap<Policy, Rulebook>();

/** From a file of YAML, JSON or XML. */
export function readPolicy(path: string, options: PolicyOptions = {}): Policy {
  const origin = { name: quote(path), folder: dirname(path), ontology: options.ontology };
  return policyOf(parseDocument(readSource(path), origin));
}

/** The same from text, which cannot have any file read. */
export function parsePolicy(text: string, options: PolicyOptions = {}): Policy {
  if (typeof text !== "string") {
    throw invalidInput("policy-not-text", "A policy must be given as text.");
  }
  return policyOf(parseDocument(text, { name: "The policy", ontology: options.ontology }));
}

export function policyOf(document: PolicyDocument): Policy {
  const book = createRulebook(document);
  const policy: Policy = {
    role: book.role,
    check: () => check(book),
    decide: (question) => decide(book, question),
    match: (provider, data) => match(book, rulebookOf(provider), data),
    format: (as) => formatDocument(book, as),
  };
  rulebooks.set(policy, book);
  return policy;
}

export function formatDocument(document: PolicyDocument, as: string): string {
  if (as === "turtle") return document.ontology.toTurtle();
  if (as === "xml") return writeXml(plainOf(document));
  if (as === "yaml") return writeYaml(plainOf(document));
  throw invalidInput("unknown-policy-format", "The format must be yaml, xml or turtle.");
}

export function rulebookOf(policy: Policy, role?: Role): Rulebook {
  const book = rulebooks.get(policy);
  if (!book) {
    throw invalidInput("not-a-policy-object", "A policy must come from readPolicy or parsePolicy.");
  }
  if (role === undefined || book.role === role) return book;
  throw invalidInput(
    "wrong-policy-role",
    `A policy with the role ${role} is needed here, and this one's is ${book.role}.`,
    { expected: role, actual: book.role },
  );
}
