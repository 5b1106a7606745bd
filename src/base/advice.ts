/** The library says what happened. A terminal, a page or an API adds what to do about it there. */
import { type Details, ErrorInContext, type ForgetbondError, type Hint, joinParts } from "./errors";

/** Gives the whole text for one reason, from the library's sentence and its details. */
export type Wording = (message: string, details: Details) => string;

/** One surface's wordings, by reason. A reason that it lacks keeps the library's sentence. */
export type Advice = Readonly<Record<string, Wording>>;

/** Continues the library's sentence after a semicolon, as in "…; pass --top-up." */
export function suggest(step: string | ((details: Details) => string)): Wording {
  return (message, details) =>
    continued(message, `; ${typeof step === "string" ? step : step(details)}`);
}

/** Continues the library's sentence directly, as in "…; choose another" and " with --port". */
export function endWith(ending: string): Wording {
  return (message) => continued(message, ending);
}

function continued(sentence: string, ending: string): string {
  const statement = sentence.endsWith(".") ? sentence.slice(0, -1) : sentence;
  return `${statement}${ending}.`;
}

/** A warning's or an alert's text, with the surface's advice. */
export function adviseOn(advice: Advice, message: string, hint?: Hint): string {
  if (!hint || !Object.hasOwn(advice, hint.reason)) return message;
  return advice[hint.reason]?.(message, hint.details ?? {}) ?? message;
}

/** An error's message, with the surface's advice. */
export function messageWith(advice: Advice, error: ForgetbondError): string {
  if (!(error instanceof ErrorInContext)) return adviseOn(advice, error.message, error);
  const { before, after, hint } = error.context;
  const advisedAfter = after === undefined ? undefined : adviseOn(advice, after, hint);
  return joinParts(before, messageWith(advice, error.inner), advisedAfter);
}
