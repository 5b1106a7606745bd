/** Warns of consents that have ended at their server, but are not withdrawn on chain. */
import { plural } from "../src/base/text";
import type { Session } from "../src/core/session/session";
import { unfinishedWithdrawals } from "../src/features/consent/owner/bonds";
import { shortId } from "../src/protocol/ids";

/** `only` limits the warning to one consent. A failure here never fails the command. */
export async function warnOfUnfinished(session: Session, only?: string): Promise<void> {
  const unfinished = await unfinishedWithdrawals(session, only).catch(() => {
    session.notify(
      "Warning: could not check whether your ended consents are also withdrawn on chain.",
    );
    return [];
  });
  for (const [consent, items] of unfinished) {
    const name = shortId(consent);
    session.notify(
      `Warning: consent ${name} has ended at its server, and the clock of ${plural(items.length, "item")} has not started. To start it: forgetbond consent withdraw ${name}`,
    );
  }
}
