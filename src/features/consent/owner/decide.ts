/** An owner grants, refuses, and says what may be granted without asking. */
import { invalidInput, refused } from "../../../base/errors";
import { checkDuration } from "../../../base/time";
import { parseAddress } from "../../../protocol/addresses";
import { shortId } from "../../../protocol/ids";
import { type Policy, rulebookOf } from "../../policy/policy";
import type { Consent } from "../formats/consent";
import { MAX_POLICY_LENGTH } from "../formats/entries";
import {
  type Grant,
  endingStatement,
  grantStatement,
  preferencesStatement,
} from "../formats/statements";
import { parsePrecision } from "../precision";
import { OWNER_ROUTES } from "../routes";
import type { Visit } from "./visit";

export interface GrantOptions {
  /** Default: all the detail, for all the time, that the service asks for. */
  precision?: string;
  retention?: number;
  /** An address, `me` or `nobody`. It is needed for a request with a price. */
  payTo?: string;
}

/** What the owner would sign. The server has no say in it. */
export function draftGrant(
  visit: Visit,
  consent: Consent,
  { precision = consent.data, retention = consent.retention, payTo }: GrantOptions,
): Grant {
  if (consent.state !== "waiting") {
    throw refused(
      "consent-not-waiting",
      `Consent ${shortId(consent.id)} is ${consent.state}, and waits for no answer.`,
      { consent: consent.id, state: consent.state },
    );
  }
  if (consent.price > 0n && payTo === undefined) {
    throw invalidInput(
      "payee-needed",
      "The service offers a price, and will see the address that gets it; choose a payee: yourself, a cause's address, or nobody.",
      { consent: consent.id, price: consent.price },
    );
  }
  return {
    precision: parsePrecision(consent.data, precision),
    retention: Math.min(checkDuration("retention", retention, 1), consent.retention),
    payee: consent.price > 0n ? payeeOf(visit, payTo) : undefined,
  };
}

export async function grant(visit: Visit, consent: Consent, granted: Grant): Promise<Consent> {
  const signed = await visit.sign((time) => grantStatement(consent, granted, time));
  return visit.call(OWNER_ROUTES.grant, { consent: consent.id, ...granted, ...signed });
}

export async function refuse(visit: Visit, { id }: Consent): Promise<Consent> {
  const signed = await visit.sign((time) => endingStatement("refusal", id, time));
  return visit.call(OWNER_ROUTES.refuse, { consent: id, ...signed });
}

/** Returns the consents whose state they have changed. */
export async function prefer(
  visit: Visit,
  preferences: Policy,
  { service, payTo }: { service?: string; payTo?: string },
): Promise<Consent[]> {
  if (rulebookOf(preferences, "owner").ontologyFiles?.length) {
    throw invalidInput(
      "preferences-use-own-ontology",
      "A consent server knows the built-in ontology alone; leave out `ontology`.",
    );
  }
  const policy = preferences.format("yaml");
  if (policy.length > MAX_POLICY_LENGTH) {
    throw invalidInput(
      "preferences-too-large",
      "The preferences are larger than a consent server's limit of 64 kB.",
      { limit: MAX_POLICY_LENGTH },
    );
  }
  const payee = payeeOf(visit, payTo);
  const earlier = (await visit.call(OWNER_ROUTES.account, {})).preferences;
  const revision = (earlier.find((it) => it.service === service)?.revision ?? 0) + 1;
  const stated = { service, policy, payee, revision };
  const signed = await visit.sign((time) => preferencesStatement(stated, time));
  return (await visit.call(OWNER_ROUTES.prefer, { ...stated, ...signed })).consents;
}

export function payeeOf({ owner }: Visit, payTo = "nobody"): string | undefined {
  const word = payTo.trim().toLowerCase();
  if (word === "nobody") return undefined;
  return word === "me" ? owner : parseAddress("payee", payTo);
}
