/** What the Register button does. */
import { committeeStatus } from "../committee/committees";
import { mayDismiss } from "../item/outcome";
import { isUnpromised } from "../item/standing";
import { itemStatus } from "../item/status";
import { type RegisterOptions, register } from "../owner/register";
import { ForgetbondError, hasCode } from "../protocol/errors";
import type { Session } from "../session/session";
import { setDismissed } from "../store/dismissals";
import { savedItemsAt } from "../store/items";
import { readRegisterForm } from "./register-form";
import type { Asking, Result, Work } from "./tasks";

/** How many earlier attempts at one URL are cleared away. */
const EARLIER_ATTEMPTS = 20;

export function registration(fields: Work["fields"]): Work {
  return {
    title: "Registering",
    fields,
    async run(session, asking) {
      await session.sender();
      const options = await readRegisterForm(session, fields);
      // Anyone can put a committee on the list. One whose id is typed in is the owner's own choice.
      if (fields.committee !== undefined) await requireTrust(session, fields.committee, asking);
      const result = await registerAndTell(session, options, asking);
      // The new item stands, whatever becomes of this.
      await dismissEarlier(session, options.url, result.item).catch(() => {});
      return result;
    },
  };
}

async function requireTrust(session: Session, id: string, { ask }: Asking): Promise<void> {
  const committee = await committeeStatus(session, id);
  if (committee.trusted || (await ask({ committee, isSites: false }))) return;
  throw new ForgetbondError("NOT_APPROVED", "You said no to the committee, so nothing was done.");
}

async function registerAndTell(
  session: Session,
  options: RegisterOptions,
  { ask }: Asking,
): Promise<Result> {
  const trust: RegisterOptions["trust"] = (committee) => ask({ committee, isSites: true });
  try {
    const { id, state } = await register(session, { ...options, trust });
    const next = isUnpromised(state)
      ? "Download the request below, and give it to the provider."
      : "The provider has made its promise.";
    return { item: id, text: `Registered. ${next}` };
  } catch (error) {
    if (options.provider !== undefined || !hasCode(error, "TIMEOUT")) throw error;
    // Shown the form again, the owner would register the content twice.
    const [saved] = await savedItemsAt(session.db, session.deployment, [options.url], 1);
    if (!saved) throw error;
    return { item: saved.id, text: "The site has the request.", rest: "No receipt has come yet." };
  }
}

/** An attempt that came to nothing must not ask for another, once that has been made. */
async function dismissEarlier(session: Session, url: string, newId?: string): Promise<void> {
  const { db, deployment } = session;
  for (const record of await savedItemsAt(db, deployment, [url], EARLIER_ATTEMPTS)) {
    if (record.id === newId) continue;
    const status = await itemStatus(session, record);
    const isDead = isUnpromised(status.state) && !status.endpoint && mayDismiss(status);
    if (isDead) await setDismissed(db, record.id, true);
  }
}
