/** Where a registration gets its expiry and penalty from. The policy feature is one such source. */
import { invalidInput } from "../../base/errors";
import type { Session } from "../../core/session/session";
import type { Offer } from "../../protocol/offer";
import type { AgreedRule } from "../../protocol/rule";
import type { RegisterOptions } from "./drafting";
import { requireNoPolicy } from "./offered-terms";

export interface ProposedTerms {
  options: RegisterOptions;
  /** The rule that the terms follow from, to which the opening then commits. */
  rule?: AgreedRule;
  /** Asks for the owner's consent if the terms need it. `explain` is called before the question. */
  confirm(explain: () => void): Promise<void>;
}

export interface TermsSource {
  forContent(): ProposedTerms;
  /** A post's images may get other terms than its text. */
  forImages(): ProposedTerms;
}

/** `offer` is the site's, unless the owner has named the provider. */
export type OpenTermsSource = (
  session: Session,
  offer: Offer | undefined,
  now: number,
) => TermsSource | Promise<TermsSource>;

/** The terms that the owner has stated, for the content and its images alike. */
export function statedTerms(options: RegisterOptions): OpenTermsSource {
  return (session, offer) => {
    // A program in JavaScript can leave out anything.
    if (!(options as Partial<RegisterOptions>).expires) {
      throw invalidInput(
        "expiry-needed",
        "An item needs an expiry, or a type and preferences from which one follows.",
      );
    }
    if ("type" in options) session.notify("Warning: without preferences, the type is ignored.");
    requireNoPolicy(offer);
    const terms: ProposedTerms = { options, confirm: () => Promise.resolve() };
    return { forContent: () => terms, forImages: () => terms };
  };
}
