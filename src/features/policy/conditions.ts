import { greater, lesser } from "../../protocol/amounts";
import { CONSENTS, type Consent } from "../../protocol/rule";
import type { Role, Rule } from "./document";

/** What comes with a permit: the strictest of the rules behind it. */
export interface Conditions {
  /** The longest, in seconds. */
  retention: number;
  modification: boolean;
  notification: boolean;
  consent: Consent;
  /** In wei: the least for an owner, and the most for a provider. */
  penalty?: bigint;
}

/** An owner's rules add up to all that any of them demands, and a provider's to what all of them offer. */
export function strictest(rules: Rule[], role: Role): Conditions {
  const isOwner = role === "owner";
  let retention = Infinity;
  let penalty = undefined as bigint | undefined;
  let consent: Consent = isOwner ? "no" : "explicit";
  let modifying = 0;
  let notifying = 0;
  for (const rule of rules) {
    retention = Math.min(retention, rule.retention ?? Infinity);
    modifying += Number(rule.modification ?? false);
    notifying += Number(rule.notification ?? false);
    const asked = rule.consent ?? "no";
    const isStronger = strength(asked) > strength(consent);
    if (isOwner ? isStronger : !isStronger) consent = asked;
    if (rule.penalty === undefined) continue;
    const pick = isOwner ? greater : lesser;
    penalty = penalty === undefined ? rule.penalty : pick(penalty, rule.penalty);
  }
  const modification = isOwner ? modifying === rules.length : modifying > 0;
  const notification = isOwner ? notifying > 0 : notifying === rules.length;
  return { retention, modification, notification, consent, penalty };
}

export function strength(consent: Consent): number {
  return CONSENTS.indexOf(consent);
}
