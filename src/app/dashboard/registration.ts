/** What the Register button does. */
import { ForgetbondError, hasCode } from "../../base/errors";
import { committeeStatus } from "../../core/committee/committees";
import { mayDismiss } from "../../core/item/outcome";
import { isUnpromised } from "../../core/item/stage";
import { itemStatus } from "../../core/item/status";
import type { Session } from "../../core/session/session";
import { isNodeError } from "../../infrastructure/chain/rpc/node";
import { setDismissed } from "../../infrastructure/database/tables/dismissals";
import { savedItemsAt } from "../../infrastructure/database/tables/items";
import { type RegisterOptions, register } from "../../roles/owner/register";
import { readRegisterForm } from "./register-form";
import { type Asking, type Result, type Work, explain } from "./tasks";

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
      if (!result.rest) await dismissEarlier(session, options.url, result.item).catch(() => {});
      return result;
    },
  };
}

async function requireTrust(session: Session, id: string, { ask }: Asking): Promise<void> {
  const committee = await committeeStatus(session, id);
  if (committee.trusted || (await ask({ committee, isSites: false }))) return;
  throw new ForgetbondError(
    "NOT_APPROVED",
    "You did not accept the committee, so nothing was done.",
    { reason: "committee-not-accepted" },
  );
}

async function registerAndTell(
  session: Session,
  options: RegisterOptions,
  { ask }: Asking,
): Promise<Result> {
  const trust: RegisterOptions["trust"] = (committee) => ask({ committee, isSites: true });
  const before = await newestAt(session, options.url);
  try {
    const { id, state } = await register(session, { ...options, trust });
    const next = isUnpromised(state)
      ? "Download the request below, and give it to the provider."
      : "The provider has made its promise.";
    return { item: id, text: `Registered. ${next}` };
  } catch (error) {
    const mayHaveLeft = hasCode(error, "TIMEOUT") || isNodeError(error);
    const saved = mayHaveLeft ? await newestAt(session, options.url) : undefined;
    if (saved === undefined || saved === before) throw error;
    // Shown the form again, the owner would register the content twice.
    return { item: saved, text: "The item is saved, and may be on its way.", rest: explain(error) };
  }
}

async function newestAt({ db, deployment }: Session, url: string): Promise<string | undefined> {
  const [newest] = await savedItemsAt(db, deployment, [url], 1);
  return newest?.id;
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
