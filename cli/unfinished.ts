/** The reminder of consents that have ended at their server alone. */
import { plural } from "../src/base/text";
import type { Session } from "../src/core/session/session";
import { unfinishedWithdrawals } from "../src/features/consent/owner/bonds";
import { shortId } from "../src/protocol/ids";

/** With `only`, for that consent alone. It never fails the command that it comes with. */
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
