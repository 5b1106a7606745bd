/** The reminder of consents that have ended at their server alone. */
import { unfinishedWithdrawals } from "../src/consent/owner/bonds";
import { shortId } from "../src/protocol/ids";
import { plural } from "../src/protocol/text";
import type { Session } from "../src/session/session";

/** With `item`, only if that is one of those that it is about. */
export async function warnOfUnfinished(session: Session, item?: string): Promise<void> {
  for (const [consent, items] of await unfinishedWithdrawals(session)) {
    if (item !== undefined && !items.some(({ id }) => id === item)) continue;
    const name = shortId(consent);
    session.notify(
      `Warning: consent ${name} has ended at its server, and the clock of ${plural(items.length, "item")} has not started. To start it: forgetbond consent withdraw ${name}`,
    );
  }
}
