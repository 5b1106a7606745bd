/** An item's expiry and penalty, from the owner's preferences and the provider's policy. */
import type { Deal, Match } from "../policy/match";
import { type Policy, rulebookOf } from "../policy/policy";
import { parsePublished } from "../policy/published";
import { checkAmount, formatAmount, lesser } from "../protocol/amounts";
import { ForgetbondError, invalidInput, refused } from "../protocol/errors";
import type { Offer } from "../protocol/offer";
import { type AgreedRule, CLOCK_SKEW, describeRule, ruleSchema } from "../protocol/rule";
import { parseWith } from "../protocol/schema";
import { type When, formatExactly } from "../protocol/times";
import type { Session } from "../session/session";
import { fetchPolicy } from "./discover";
import type { RegisterOptions } from "./drafting";
import { offeredTimes } from "./offered-terms";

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

export interface Bargain {
  /** The terms for the content's own type, or for another. `confirm` asks for any consent, after `brief`. */
  strike(type?: string): {
    options: RegisterOptions;
    rule?: AgreedRule;
    confirm(brief: () => void): Promise<void>;
  };
}

export async function openBargain(
  session: Session,
  asked: PolicyRegisterOptions,
  offer: Offer | undefined,
  now: number,
): Promise<Bargain> {
  const { preferences, providerPolicy } = asked;
  rulebookOf(preferences, "owner");
  if ((offer === undefined) === (providerPolicy === undefined)) {
    throw invalidInput("With --type, --provider and --provider-policy go together.");
  }
  const published = offer && (await fetchPolicy(offer, session.fetching, session));
  const theirs = providerPolicy ?? parsePublished(published);

  return {
    strike(type = asked.type) {
      const match = preferences.match(theirs, type);
      const deal = dealOf(
        match,
        type === asked.type ? "" : ", the type of the images that --with-media adds",
      );
      const penalty = penaltyOf(deal, asked.penalty, offer);
      const expires = expiryOf(deal, asked, offer, now);
      const { data, service, purposes, recipients, uses, retention } = deal;
      const { modification, notification, consent } = deal;
      const rule = parseWith(ruleSchema, "The agreed rule", {
        ...{ version: 1, data, service, purposes, recipients, ...(uses && { uses }), retention },
        ...{ modification, notification, consent, penalty: penalty.toString() },
      });
      for (const reason of match.reasons) session.notify(reason);

      async function confirm(brief: () => void): Promise<void> {
        if (!deal.needsConsent) {
          session.notify(`The agreed rule is ${describeRule(rule)}.`);
          return;
        }
        brief();
        if (await asked.consent?.(structuredClone(rule))) return;
        throw new ForgetbondError(
          "NOT_APPROVED",
          `Nothing was registered, since your preferences want your consent for ${match.data}, and it was not given.`,
        );
      }
      return { options: { ...asked, expires, penalty }, rule, confirm };
    },
  };
}

/** Content that is online cannot be made less detailed from here, so an offer is no deal. */
function dealOf({ outcome, data, offered, deal, reasons }: Match, aside: string): Deal {
  if (outcome === "deal" && deal) return deal;
  const advice =
    offered === undefined ? "" : ` Publish only that, and register it with --type ${offered}.`;
  throw refused(`There is no deal for ${data}${aside}. ${reasons.join(" ")}${advice}`);
}

function penaltyOf(deal: Deal, given: bigint | undefined, offer: Offer | undefined): bigint {
  const { minPenalty, maxPenalty } = deal;
  if (given !== undefined) {
    if (checkAmount("penalty", given) < (minPenalty ?? 0n)) {
      throw refused(
        `Your preferences want a penalty of at least ${formatAmount(minPenalty ?? 0n)} for ${deal.data}.`,
      );
    }
    if (given <= (maxPenalty ?? given)) return given;
    throw refused(
      `The provider's policy pays at most ${formatAmount(maxPenalty ?? 0n)} for ${deal.data}.`,
    );
  }
  if (minPenalty !== undefined) return minPenalty;
  if (maxPenalty !== undefined) {
    return offer ? lesser(offer.maxPenalty, maxPenalty) : maxPenalty;
  }
  if (offer) return offer.defaultPenalty;
  throw invalidInput("Neither policy states a penalty, so --penalty is needed.");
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
      `The two policies allow ${data} to stay for at most ${formatExactly(retention)}; leave out --expires, or choose an earlier time.`,
    );
  }
  if (!offer) return { after: retention };
  // The site counts its latest expiry by its own clock, which may be a little behind.
  const { grace } = offeredTimes(asked, offer, asked.condition?.kind === "weekly");
  const latest = offer.maxExpiry - grace - CLOCK_SKEW;
  return { after: latest > offer.minExpiry ? Math.min(retention, latest) : retention };
}
