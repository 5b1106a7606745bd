/** What the pages about items show, from the index, the home's database and the node. */
import { z } from "zod";
import { committeeStatus } from "../../core/committee/committees";
import { oraclesProbe } from "../../core/item/looks";
import { type ItemStatus, itemStatus, statusesOf } from "../../core/item/status";
import type { Session } from "../../core/session/session";
import { isRevert } from "../../infrastructure/chain/reverts";
import { readRules } from "../../infrastructure/chain/rules";
import { parseSearch } from "../../infrastructure/database/search-query";
import { countDismissed } from "../../infrastructure/database/tables/dismissals";
import {
  type Bookmark,
  type ItemPage,
  countItems,
  pageOfItems,
} from "../../infrastructure/database/tables/item-pages";
import { type LastProbe, lastProbeOf } from "../../infrastructure/database/tables/probes";
import { loadCurrentItem } from "../../roles/owner/late-receipts";
import { type Moment, timelineOf } from "../../tools/history/timeline";
import { type ToDo, findToDo } from "../../tools/history/to-do";
import { PAGE_SIZE, type Sources } from "./pages";

export interface ItemsData extends Pick<ItemPage, "older" | "newer"> {
  items: ItemStatus[];
  /** All of this home's, whatever the filter, and how many of those are dismissed. */
  total: number;
  dismissed: number;
  /** The first items that need action, unless the home is too large to find them for every page. */
  toDo?: ToDo;
}

export interface ItemData {
  item: ItemStatus;
  /** From this home or by the oracles, whichever was later. */
  probe?: LastProbe;
  moments: Moment[];
  isShortened: boolean;
  /** While the item has not ended. */
  committeeWarnings?: string[];
}

export const MAX_SEARCH = 8_192;
/** How long a page searches for the items that need action: to list them, and only to count them. */
const PATIENCE_MS = { list: 5_000, count: 500 };
const MOST_ITEMS_TO_COUNT = 5_000;

export const itemsQuery = z.object({
  q: z.string().trim().max(MAX_SEARCH).default(""),
  show: z
    .enum(["all", "action", "dismissed", "expired", "found"])
    .default("all")
    // Links from release 0.7.
    .transform((show) => (show === "expired" || show === "found" ? "action" : show)),
  towards: z.enum(["older", "newer"]).default("older"),
  from: z
    .string()
    .regex(/^\d{1,15}\.\d{1,15}\.\d{1,15}$/)
    .transform((text) => text.split(".").map(Number) as Bookmark)
    .optional(),
});
export type ItemsQuery = z.infer<typeof itemsQuery>;

export async function readItems(sources: Sources, query: ItemsQuery): Promise<ItemsData> {
  const { session, history, now, account } = sources;
  const { db, deployment } = session;
  const { q, show, from, towards } = query;
  const search = q === "" ? undefined : parseSearch(q);
  const total = await countItems(db, deployment);
  const counts = { total, dismissed: await countDismissed(db, deployment) };
  const asked = { now, account, size: PAGE_SIZE };

  if (show === "action") {
    const signal = AbortSignal.timeout(PATIENCE_MS.list);
    return { ...counts, ...(await findToDo(session, history, { ...asked, from, search, signal })) };
  }
  // A search finds a dismissed item too.
  const isDismissed = show === "dismissed" || (search ? undefined : false);
  const request = { from, towards, size: PAGE_SIZE, filter: { search, isDismissed } };
  const { records, older, newer } = await pageOfItems(db, deployment, request);
  const page = { ...counts, items: await statusesOf(session, records, now), older, newer };
  if (show !== "all" || search || from || total > MOST_ITEMS_TO_COUNT) return page;
  const signal = AbortSignal.timeout(PATIENCE_MS.count);
  const known = page.items;
  return { ...page, toDo: await findToDo(session, history, { ...asked, known, signal }) };
}

export async function readItem({ session, history, now }: Sources, id: string): Promise<ItemData> {
  const item = await itemStatus(session, await loadCurrentItem(session, id), now);
  const own = await lastProbeOf(session.db, item.id);
  const unclear = item.unclearAt && ({ at: item.unclearAt, verdict: "inconclusive" } as const);
  const lastLook = unclear || item.lastLook;
  const isOutdated = lastLook && (!own || lastLook.at > own.at);
  const isOverruled = lastLook?.at === own?.at && lastLook?.verdict !== own?.verdict;
  const probe =
    lastLook && (isOutdated || isOverruled) ? oraclesProbe(lastLook.at, lastLook.verdict) : own;
  const rules = await readRules(session.contract);
  const committeeWarnings = item.guarantee && (await warningsOf(session, item.committee));
  return { item, probe, committeeWarnings, ...(await timelineOf(history, item, rules)) };
}

async function warningsOf(session: Session, committee: string): Promise<string[] | undefined> {
  try {
    return (await committeeStatus(session, committee)).warnings;
  } catch (error) {
    // A request can name a committee that does not exist yet.
    if (!isRevert(error, "UnknownCommittee")) throw error;
    return undefined;
  }
}

/** Whether its request has yet to be given to the provider by hand. */
export function awaitsProvider({ nextStep }: ItemStatus): boolean {
  return nextStep.action === "give-request";
}
