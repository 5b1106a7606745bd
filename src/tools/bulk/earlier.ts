/**
 * What an earlier run has done about a URL. Every item is saved before it can reach anybody, so the
 * home's items are the whole record, and a run needs no journal of its own.
 */
import { hasCode } from "../../base/errors";
import { readSnapshot } from "../../core/item/snapshot";
import type { Stage } from "../../core/item/stage";
import type { Session } from "../../core/session/session";
import { savedItemsAt } from "../../infrastructure/database/tables/items";
import { submissionOf } from "../../infrastructure/database/tables/submissions";
import { retryWhenBusy } from "../../infrastructure/http/retry-when-busy";
import type { ItemRecord } from "../../protocol/request";
import type { Terms } from "../../protocol/terms";
import { collectReceipt } from "../../roles/owner/submit";

export interface OpenItem {
  record: ItemRecord;
  stage: Stage;
  /** The site's API, if that has the request and owes a receipt. */
  awaitedAt?: string;
}

export interface Earlier {
  /** An item that is a promise, or that the provider can still make one. */
  open?: OpenItem;
  /** Items that never left, or that the site refused. They can be used again. */
  drafts: ItemRecord[];
}

const OPEN: Stage[] = ["signed", "requested", "offered", "active", "grace", "due"];

export async function findEarlier(
  session: Session,
  url: string,
  { owner, provider }: Pick<Terms, "owner" | "provider">,
  now: number,
): Promise<Earlier> {
  const drafts: ItemRecord[] = [];
  for (const saved of await savedItemsAt(session.db, session.deployment, [url])) {
    if (saved.terms.owner !== owner || saved.terms.provider !== provider) continue;
    const { record, awaitedAt } = await withLatestReceipt(session, saved);
    const { stage } = await readSnapshot(session, record, now);
    const isRefused = stage === "signed" && (await submissionOf(session.db, record.id)).refused;
    if (stage === "unsent" || isRefused) drafts.push(record);
    else if (OPEN.includes(stage)) return { open: { record, stage, awaitedAt }, drafts };
  }
  return { drafts };
}

/** If so, an item that looks unsent may be on its way. */
export async function hasPendingTransaction(session: Session): Promise<boolean> {
  const { address } = await session.sender();
  const count = (tag: string): Promise<number> =>
    session.node.rpc.getTransactionCount(address, tag);
  return (await count("latest")) < (await count("pending"));
}

/** The site may have promised an item long after the run that sent it had ended. */
async function withLatestReceipt(
  session: Session,
  record: ItemRecord,
): Promise<Omit<OpenItem, "stage">> {
  const { endpoint } = await submissionOf(session.db, record.id);
  if (endpoint === undefined) return { record };
  try {
    const answer = await retryWhenBusy(
      () => collectReceipt(session, record, { endpoint }),
      session,
    );
    if (typeof answer === "object") return { record: answer };
    return answer === "unknown" ? { record } : { record, awaitedAt: endpoint };
  } catch (error) {
    if (!hasCode(error, "REFUSED")) throw error;
    return { record };
  }
}
