import { setTimeout as sleep } from "node:timers/promises";
import { atOneBlock } from "../chain/one-block";
import { type ItemState, readCheck, readCommittee, readItem } from "../chain/reads";
import type { ConditionStatus } from "../condition/known";
import { batchId } from "../protocol/batch";
import { consentIn } from "../protocol/condition";
import { invalidInput } from "../protocol/errors";
import { shortId } from "../protocol/ids";
import { groupsOf } from "../protocol/lists";
import type { ItemRecord } from "../protocol/request";
import type { Terms } from "../protocol/terms";
import type { Session } from "../session/session";
import { itemsAt, newestItems, submissionOf } from "../store/items";
import { looksAt } from "../store/looks";
import { sitesOf } from "../store/sites";
import { type CheckStatus, checkStatus } from "./check";
import { type Missed, hasRunOut, missedIn } from "./missed";
import { type Position, readPosition } from "./position";
import { type Progress, readProgress } from "./progress";
import type { Standing } from "./standing";
import { type Wording, describeItem } from "./wording";

export interface ItemStatus extends Standing, Wording {}

export interface ItemList {
  /** Newest first. */
  items: ItemStatus[];
  /** How many this home holds for the contract, listed or not. */
  total: number;
}

const DEFAULT_LIMIT = 100;
const MAX_LIMIT = 10_000;
const READS_AT_ONCE = 8;

export function itemStatus(
  session: Session,
  record: ItemRecord,
  time?: number,
): Promise<ItemStatus> {
  return atOneBlock(session, (then) => askStatus(then, record, time));
}

async function askStatus(session: Session, record: ItemRecord, time?: number): Promise<ItemStatus> {
  const { id, terms, opening } = record;
  const { owner, provider, committee, penalty, expiry, maxPayouts } = terms;
  const position = await readPosition(session, record, time);
  const { now, item, condition, stage: state } = position;
  const { agreement } = record;
  const signed = agreement && { by: agreement.by, deadline: agreement.deadline };

  const mayHaveChecks = condition !== undefined || now >= expiry + terms.grace;
  const parties = mayHaveChecks ? [...new Set([owner, provider])] : [];
  const found = await Promise.all(
    parties.map((party) => readCheckOf(session, record, party, { item, now })),
  );
  const checks = found.filter((check) => check !== undefined);
  const [debt, credit] =
    item.payouts > 0 || checks.length > 0
      ? await Promise.all([
          session.contract.debtOf(provider, owner),
          session.contract.creditOf(owner),
        ])
      : [0n, 0n];

  const submission = state === "signed" ? await submissionOf(session.db, id) : {};
  const missed = await readMissed(session, record, { position, checks });

  const standing: Standing = {
    id,
    state,
    url: opening.url,
    ...(opening.prefix !== undefined && { prefix: opening.prefix }),
    ...session.deployment,
    owner,
    provider,
    committee,
    penalty,
    expiry,
    grace: terms.grace,
    claimWindow: terms.claimWindow,
    dueAt: item.payouts < maxPayouts ? item.dueAt : pastDueAt(terms, item, condition),
    closesAt: item.closesAt,
    payouts: item.payouts,
    maxPayouts,
    repeatInterval: terms.repeatInterval,
    ...(condition && { condition }),
    ...(record.rule && { rule: { ...record.rule, hash: opening.rule ?? "" } }),
    ...(record.receipt && { batch: batchId(record, record.receipt.batch) }),
    ...(signed && ["signed", "unsent"].includes(state) && { signed }),
    ...submission,
    ...(missed && { missed }),
    debt,
    credit,
    checks,
  };
  return { ...standing, ...describeItem(standing, now, record.event && consentIn(record.event)) };
}

async function readMissed(
  { db }: Session,
  { id, terms }: ItemRecord,
  { position, checks }: { position: Position; checks: CheckStatus[] },
): Promise<Missed | undefined> {
  if (!hasRunOut(position)) return undefined;
  const missed = missedIn(terms, position, await looksAt(db, id));
  // Nobody expects a provider's home to watch.
  const isProviders = (await sitesOf(db, terms.provider)).origins.length > 0;
  const wasChecked = checks.some(({ gone }) => gone > 0);
  return missed === "unwatched" && (isProviders || wasChecked) ? undefined : missed;
}

/**
 * Once nothing more can be paid, there is no next time at which it is due. A condition that comes
 * and goes no longer says when it was met, and then the last payout's time stands in.
 */
function pastDueAt(terms: Terms, item: Progress, condition?: ConditionStatus): number {
  const byCondition = (condition?.expiresAt ?? Infinity) + terms.grace;
  return Math.min(item.closesAt - terms.claimWindow, byCondition, item.paidAt);
}

/** The status once no party's check can change it any more. This sends nothing. */
export async function settledStatus(session: Session, record: ItemRecord): Promise<ItemStatus> {
  for (;;) {
    const status = await itemStatus(session, record);
    if (status.checks.length === 0) return status;
    // While anvil mines a block, a view of the one before can already show it. So it is read again.
    if (isSettled(status)) {
      const again = await itemStatus(session, record);
      if (isSettled(again)) return again;
    }
    await sleep(session.node.pollMs);
  }
}

function isSettled({ checks }: ItemStatus): boolean {
  return checks.every(({ state, closable }) => state !== "open" || closable);
}

/** Warns if this home already has an open item for the URL: each one carries its own penalty. */
export async function warnOfTwin(session: Session, url: string, exceptId?: string): Promise<void> {
  for (const twin of await itemsAt(session.db, session.deployment, url)) {
    const { state } = await readProgress(session.contract, twin);
    if (twin.id === exceptId || !["requested", "offered", "active"].includes(state)) continue;
    session.notify(
      `Warning: item ${shortId(twin.id)} already covers this URL, and each has its own penalty.`,
    );
    return;
  }
}

/** The latest check that `requester` opened for the item, if any. */
export function readCheckOf(
  session: Session,
  { id, terms }: ItemRecord,
  requester: string,
  known: { item?: ItemState; now?: number } = {},
): Promise<CheckStatus | undefined> {
  return atOneBlock(session, async ({ contract, node }) => {
    const check = await readCheck(contract, id, requester);
    if (check.state === "none") return undefined;
    const { item = await readItem(contract, id), now = await node.now() } = known;
    const committee = await readCommittee(contract, terms.committee);
    return checkStatus(check, { requester, item, committee, now });
  });
}

export async function listItems(session: Session, limit = DEFAULT_LIMIT): Promise<ItemList> {
  if (!Number.isInteger(limit) || limit < 1 || limit > MAX_LIMIT) {
    throw invalidInput(`The limit must be a whole number from 1 to ${MAX_LIMIT}.`);
  }
  const { items: records, total } = await newestItems(session.db, session.deployment, limit);
  const now = await session.node.now();
  const items: ItemStatus[] = [];
  for (const some of groupsOf(records, READS_AT_ONCE)) {
    const statuses = await atOneBlock(session, (then) =>
      Promise.all(some.map((record) => itemStatus(then, record, now))),
    );
    items.push(...statuses);
  }
  return { items, total };
}
