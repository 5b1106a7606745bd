import { setTimeout as sleep } from "node:timers/promises";
import { atOneBlock } from "../chain/one-block";
import { readEach } from "../chain/read-each";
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
import { countDismissed, isDismissed } from "../store/dismissals";
import { itemsAt, newestItems } from "../store/items";
import { submissionOf } from "../store/submissions";
import { type CheckStatus, checkStatus, isRunning } from "./check";
import { readSeen } from "./looks";
import { type Assessment, assess } from "./outcome";
import { readOwed } from "./owed";
import { readPosition } from "./position";
import { type Progress, readProgress } from "./progress";
import type { Standing } from "./standing";
import { type Wording, describeItem } from "./wording";

export interface ItemStatus extends Standing, Wording, Assessment {}

export interface ItemList {
  /** Newest first. */
  items: ItemStatus[];
  /** How many this home holds for the contract, listed or not. */
  total: number;
  /** How many more it holds that are dismissed, and so left out. */
  dismissed?: number;
}

export interface ListOptions {
  /** 100 by default, and 10,000 at most. */
  limit?: number;
  /** Also lists the items that were dismissed. */
  all?: boolean;
}

const DEFAULT_LIMIT = 100;
const MAX_LIMIT = 10_000;
/** A node keeps the state of only its last blocks. */
const ITEMS_AT_ONE_BLOCK = 20;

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

  const owed = await readOwed(session, record, { debt, credit, payouts: item.payouts });
  const maySubmit = state === "signed" || state === "unsent" || state === "void";
  const submission = maySubmit ? await submissionOf(session.db, id) : {};
  const seen = await readSeen(session, record, position, checks);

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
    ...seen,
    ...((await isDismissed(session.db, id)) && { dismissed: true }),
    debt,
    credit,
    ...(owed && { owed }),
    checks,
  };
  const consent = record.event && consentIn(record.event);
  return { ...standing, ...describeItem(standing, now, consent), ...assess(standing, now) };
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
  return !checks.some(isRunning);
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

export async function listItems(
  session: Session,
  { limit, all = false }: ListOptions = {},
): Promise<ItemList> {
  const { db, deployment } = session;
  const newest = await newestItems(db, deployment, checkLimit(limit), { withDismissed: all });
  const items = await statusesOf(session, newest.items, await session.node.now());
  const dismissed = all ? 0 : await countDismissed(db, deployment);
  return { items, total: newest.total, ...(dismissed > 0 && { dismissed }) };
}

export function checkLimit(limit = DEFAULT_LIMIT): number {
  if (Number.isInteger(limit) && limit >= 1 && limit <= MAX_LIMIT) return limit;
  throw invalidInput(`The limit must be a whole number from 1 to ${MAX_LIMIT}.`);
}

export async function statusesOf(
  session: Session,
  records: ItemRecord[],
  now: number,
): Promise<ItemStatus[]> {
  const items: ItemStatus[] = [];
  for (const page of groupsOf(records, ITEMS_AT_ONE_BLOCK)) {
    const statuses = await atOneBlock(session, (then) =>
      readEach(page, (record) => itemStatus(then, record, now)),
    );
    items.push(...statuses);
  }
  return items;
}
