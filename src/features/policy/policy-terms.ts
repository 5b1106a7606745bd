/** An item's expiry and penalty, from the owner's preferences and the provider's policy. */
import { ForgetbondError, invalidInput, refused } from "../../base/errors";
import { type When, formatExactly } from "../../base/time";
import type { Session } from "../../core/session/session";
import { checkAmount, formatAmount, lesser } from "../../protocol/amounts";
import type { Offer } from "../../protocol/offer";
import { type AgreedRule, CLOCK_SKEW, describeRule, ruleSchema } from "../../protocol/rule";
import { parseWith } from "../../protocol/schema";
import { fetchPolicy } from "../../roles/owner/discover";
import type { RegisterOptions } from "../../roles/owner/drafting";
import { offeredTimes } from "../../roles/owner/offered-terms";
import type { OpenTermsSource, ProposedTerms } from "../../roles/owner/terms-source";
import type { Deal, Match } from "./match";
import { type Policy, rulebookOf } from "./policy";
import { parsePublished } from "./published";

/** `expires` and `penalty` follow from the two policies. If they are given, both must allow them. */
export interface PolicyRegisterOptions extends Omit<RegisterOptions, "expires"> {
  /** What the content is: a data type, such as `photo`. */
  type: string;
  preferences: Policy;
  /** With `provider`, its policy. Otherwise the site's own is fetched. */
  providerPolicy?: Policy;
  expires?: When;
  /** Is asked where the preferences require consent. Without it, such an item is refused. */
  consent?: (rule: AgreedRule) => boolean | Promise<boolean>;
}

/** The type under which a post's images are matched. */
const IMAGE_TYPE = "photo";

/** What both parties bring to a registration. */
interface Negotiation {
  session: Session;
  asked: PolicyRegisterOptions;
  providerPolicy: Policy;
  offer: Offer | undefined;
  now: number;
}

export function policyTerms(asked: PolicyRegisterOptions): OpenTermsSource {
  return async (session, offer, now) => {
    rulebookOf(asked.preferences, "owner");
    if ((offer === undefined) === (asked.providerPolicy === undefined)) {
      throw invalidInput(
        "provider-and-policy-go-together",
        "With a data type, a provider's address and its policy go together.",
      );
    }
    const published = offer && (await fetchPolicy(offer, session.fetching, session));
    const providerPolicy = asked.providerPolicy ?? parsePublished(published);
    const negotiation = { session, asked, providerPolicy, offer, now };
    return {
      forContent: () => proposeTerms(negotiation, asked.type),
      forImages: () => proposeTerms(negotiation, IMAGE_TYPE),
    };
  };
}

function proposeTerms(negotiation: Negotiation, type: string): ProposedTerms {
  const { session, asked, providerPolicy, offer, now } = negotiation;
  const match = asked.preferences.match(providerPolicy, type);
  const deal = dealOf(match, type !== asked.type);
  const penalty = penaltyOf(deal, asked.penalty, offer);
  const expires = expiryOf(deal, asked, offer, now);
  const rule = ruleOf(deal, penalty);
  for (const reason of match.reasons) session.notify(reason);

  async function confirm(explain: () => void): Promise<void> {
    if (!deal.needsConsent) {
      session.notify(`The agreed rule is ${describeRule(rule)}.`);
      return;
    }
    explain();
    if (await asked.consent?.(structuredClone(rule))) return;
    throw new ForgetbondError(
      "NOT_APPROVED",
      `Nothing was registered, since your preferences want your consent for ${match.data}, and it was not given.`,
      { reason: "owner-consent-not-given", details: { types: [match.data] } },
    );
  }
  return { options: { ...asked, expires, penalty }, rule, confirm };
}

function ruleOf(deal: Deal, penalty: bigint): AgreedRule {
  return parseWith(ruleSchema, "The agreed rule", {
    version: 1,
    data: deal.data,
    service: deal.service,
    purposes: deal.purposes,
    recipients: deal.recipients,
    ...(deal.uses && { uses: deal.uses }),
    retention: deal.retention,
    modification: deal.modification,
    notification: deal.notification,
    consent: deal.consent,
    penalty: penalty.toString(),
  });
}

/** Content that is online cannot be made less detailed from here, so an offer is no deal. */
function dealOf({ outcome, data, offered, deal, reasons }: Match, isForImages: boolean): Deal {
  if (outcome === "deal" && deal) return deal;
  const aside = isForImages ? ", the type of the post's images" : "";
  const advice = offered === undefined ? "" : ` Publish only that, and register it as ${offered}.`;
  throw refused(
    "no-deal-between-policies",
    `There is no deal for ${data}${aside}. ${reasons.join(" ")}${advice}`,
    { data, offered, isForImages, explanation: reasons.join(" ") },
  );
}

function penaltyOf(deal: Deal, given: bigint | undefined, offer: Offer | undefined): bigint {
  const { minPenalty, maxPenalty } = deal;
  if (given !== undefined) {
    if (checkAmount("penalty", given) < (minPenalty ?? 0n)) {
      throw refused(
        "penalty-below-preferences",
        `Your preferences want a penalty of at least ${formatAmount(minPenalty ?? 0n)} for ${deal.data}.`,
        { data: deal.data, minPenalty },
      );
    }
    if (given <= (maxPenalty ?? given)) return given;
    throw refused(
      "penalty-above-provider-policy",
      `The provider's policy pays at most ${formatAmount(maxPenalty ?? 0n)} for ${deal.data}.`,
      { data: deal.data, maxPenalty },
    );
  }
  if (minPenalty !== undefined) return minPenalty;
  if (maxPenalty !== undefined) {
    return offer ? lesser(offer.maxPenalty, maxPenalty) : maxPenalty;
  }
  if (offer) return offer.defaultPenalty;
  throw invalidInput(
    "policies-state-no-penalty",
    "Neither policy states a penalty, so one must be given.",
  );
}

function expiryOf(
  { retention, data }: Deal,
  asked: PolicyRegisterOptions,
  offer: Offer | undefined,
  now: number,
): When {
  const { expires } = asked;
  if (expires) {
    if (("at" in expires ? expires.at - now : expires.after) <= retention) return expires;
    throw refused(
      "expiry-beyond-policies",
      `The two policies allow ${data} to stay for at most ${formatExactly(retention)}.`,
      { data, maxRetention: retention },
    );
  }
  if (!offer) return { after: retention };
  // The site counts its latest expiry by its own clock, which may be a little behind.
  const { grace } = offeredTimes(asked, offer, asked.condition?.kind === "weekly");
  const latest = offer.maxExpiry - grace - CLOCK_SKEW;
  return { after: latest > offer.minExpiry ? Math.min(retention, latest) : retention };
}
