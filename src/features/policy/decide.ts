import { invalidInput } from "../../base/errors";
import { quote } from "../../base/text";
import { checkDuration } from "../../base/time";
import { CONSENTS, type Consent, MAX_LISTED, MAX_NAME_LENGTH } from "../../protocol/rule";
import { MEANS_ALL } from "./document";
import { type ResolvedQuestion, type Judgement, judge } from "./judge";
import { type Concept, type Kind, NOUNS, ROOTS } from "./ontology/concept";
import type { Rulebook } from "./rulebook";

/** One use of one data type. Types and purposes are spelled as in a policy. */
export interface Question {
  data: string;
  /** Default: a provider's own. For an owner, one that every denial of a service may mean. */
  service?: string;
  /** The legal baseline needs at least one. */
  purposes?: string[];
  /** Default: `provider`. */
  recipients?: string[];
  /** In seconds. Default: as long as the rules allow. */
  retention?: number;
  /** Whether the data will be changed. */
  modification?: boolean;
  /** The consent that was given. Default: whatever the rules require. */
  consent?: Consent;
}

export interface Decision extends Judgement {
  data: string;
  /** After a denial: the most detailed type, and the longest retention, that would be permitted. */
  offer?: { data: string; retention: number; rules: string[] };
}

const PROVIDER_ALONE = ["provider"];

export function decide(book: Rulebook, question: Question): Decision {
  const ask = resolveQuestion(book, question);
  book.budget.renew();
  const { effect, rules, reasons, findings, conditions } = judge(book, ask);
  const data = ask.data.name;
  if (effect === "permit") return { effect, data, rules, reasons, findings, conditions };
  return { effect, data, rules, reasons, findings, offer: offerFor(book, ask) };
}

function offerFor(book: Rulebook, ask: ResolvedQuestion): Decision["offer"] {
  const { retention: asked = Infinity } = ask;
  for (const data of ask.data.ladder.keys()) {
    if (data === ask.data && ask.retention === undefined) continue;
    let answer = judge(book, { ...ask, data });
    if (!answer.conditions && ask.retention !== undefined) {
      answer = judge(book, { ...ask, data, retention: undefined });
    }
    const { conditions, rules } = answer;
    if (conditions) {
      return { data: data.name, retention: Math.min(conditions.retention, asked), rules };
    }
  }
  return undefined;
}

/** A program's input is checked by hand, since a schema would cost more than the decision. */
function resolveQuestion(book: Rulebook, question: Question): ResolvedQuestion {
  const { purposes = [], recipients = PROVIDER_ALONE, retention, modification, consent } = question;
  if (retention !== undefined && retention !== Infinity) checkDuration("retention", retention, 1);
  if (consent !== undefined && !CONSENTS.includes(consent)) {
    throw invalidInput("invalid-policy-question", "The consent must be no, yes or explicit.", {
      field: "consent",
    });
  }
  if (modification !== undefined && typeof modification !== "boolean") {
    throw invalidInput("invalid-policy-question", "The modification must be true or false.", {
      field: "modification",
    });
  }
  const { service = book.service?.name ?? ROOTS.service } = question;
  return {
    data: conceptIn(book, "data", question.data),
    service: conceptIn(book, "service", service),
    purposes: listIn("purposes", purposes).map((name) => conceptIn(book, "purpose", name)),
    recipients: listIn("recipients", recipients).map(recipientOf),
    retention,
    modification,
    consent,
  };
}

export function conceptIn({ ontology }: Rulebook, kind: Kind, name: unknown): Concept {
  if (typeof name === "string" && name.length <= 2 * MAX_NAME_LENGTH) {
    return ontology.find(kind, name);
  }
  throw invalidInput(
    "invalid-concept-name",
    `A ${NOUNS[kind]} must be a name of up to ${MAX_NAME_LENGTH} characters.`,
    { kind },
  );
}

function listIn(noun: string, list: unknown): unknown[] {
  if (Array.isArray(list) && list.length <= MAX_LISTED) return list;
  throw invalidInput(
    "invalid-policy-question",
    `The ${noun} must be a list of at most ${MAX_LISTED} names.`,
    { field: noun, limit: MAX_LISTED },
  );
}

/** Spelled as a policy's reader leaves it, or a stray space would slip past a denial. */
export function recipientOf(name: unknown): string {
  const text = typeof name === "string" && name.length <= MAX_NAME_LENGTH ? name : "";
  const tidy = /^[!-~]+$/.test(text) ? text : text.normalize("NFC").replace(/\s+/g, " ").trim();
  if (/^[^\p{C},;]+$/u.test(tidy) && !MEANS_ALL.test(tidy)) return tidy;
  throw invalidInput("invalid-recipient", `${quote(String(name))} does not name one recipient.`);
}
