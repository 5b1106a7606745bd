/** Checks every row against the chain and its content, and decides what is left to do for it. */
import { adviseOn } from "../../base/advice";
import { ForgetbondError, invalidInput } from "../../base/errors";
import { createFaults } from "../../base/row-errors";
import { DAY, type When } from "../../base/time";
import { chooseCondition } from "../../core/condition/choose";
import { requireUsableCondition } from "../../core/condition/known";
import type { Stake } from "../../core/item/guarantee";
import type { Session } from "../../core/session/session";
import { shortId } from "../../protocol/ids";
import { requireWithinLimits } from "../../protocol/offer";
import { openingOf } from "../../protocol/opening";
import { judgedPlaces } from "../../protocol/places";
import type { ItemRecord } from "../../protocol/request";
import { hasCondition } from "../../protocol/terms";
import {
  withOfferDefaults,
  conditionTerms,
  draftRecord,
  figuresOf,
  warnOfTerms,
} from "../../roles/owner/drafting";
import { requireMinimum } from "../../roles/owner/expectation";
import { inspectFor } from "../../roles/owner/inspect";
import { showTerms } from "../../roles/owner/offered-terms";
import { type Notes, createNotes } from "../sheet/notes";
import { type OpenItem, findEarlier, hasPendingTransaction } from "./earlier";
import type { Parties } from "./parties";
import type { BulkRow } from "./rows";

/** A row's item. Without a `stage`, the owner has yet to agree to it. */
export interface Step extends Partial<OpenItem> {
  row: BulkRow;
  record: ItemRecord;
  /** The API of the row's site, if that was asked. */
  endpoint?: string;
  /** As the approval shows it. */
  stake: Stake;
}

export interface PlanOptions {
  minGuarantee?: bigint;
  onProgress?: (stage: "checking", done: number, total: number) => void;
}

/** What all the rows of one run share. */
interface Context {
  session: Session;
  /** The same session, whose notes go to `warnings`, each text only once. */
  warningOnce: Session;
  now: number;
  /** Whether the owner has a transaction that is not mined yet. */
  isWaiting: boolean;
  minGuarantee?: bigint;
  warnings: Notes;
  /** Which passage of each page is covered. */
  passages: Notes;
}

const ROWS_AT_ONCE = 8;
/** How much earlier than it would be now a draft's relative expiry may be. */
const DRAFT_LIFE = 7 * DAY;
const FIGURES = ["penalty", "grace", "claimWindow", "maxPayouts", "repeatInterval"] as const;
const FIXED = [...FIGURES, "committee", "condition", "conditionData"] as const;

export async function plan(
  session: Session,
  rows: { row: BulkRow; parties: Parties }[],
  { minGuarantee, onProgress }: PlanOptions,
): Promise<Step[]> {
  const now = await session.node.now();
  // Before any item is read, since a transaction may be mined at any moment.
  const isWaiting = await hasPendingTransaction(session);
  const notify = (note: string): void => session.notify(note);
  const warnings = createNotes(notify);
  const passages = createNotes(notify);
  const context = {
    session,
    now,
    isWaiting,
    minGuarantee,
    warnings,
    passages,
    warningOnce: withoutRepeats(session, warnings),
  };

  const steps: Step[] = [];
  const faults = createFaults(session.advice);
  for (let start = 0; start < rows.length && !faults.isFull(); start += ROWS_AT_ONCE) {
    const outcomes = rows
      .slice(start, start + ROWS_AT_ONCE)
      .map(({ row, parties }) =>
        planRow(context, row, parties).catch((error: unknown) => ({ row, error })),
      );
    for (const outcome of await Promise.all(outcomes)) {
      if ("error" in outcome) faults.add(outcome.row.place, outcome.error);
      else steps.push(outcome);
    }
    onProgress?.("checking", start + outcomes.length, rows.length);
  }
  passages.finish();
  warnings.finish();
  faults.raise("Nothing was registered.", notify);
  return steps;
}

function withoutRepeats(session: Session, notes: Notes): Session {
  const seen = new Set<string>();
  return {
    ...session,
    notify(note) {
      if (seen.has(note)) return;
      seen.add(note);
      notes.add(note);
    },
  };
}

async function planRow(context: Context, row: BulkRow, parties: Parties): Promise<Step> {
  const { session, now, isWaiting, minGuarantee } = context;
  const endpoint = parties.offer?.endpoint;
  const { open, drafts } = await findEarlier(session, row.url, parties, now);
  if (open) {
    if (differs(open.record, row, now)) warnOfOtherTerms(context, row, open.record);
    const stake = { ...parties.cover, penalty: open.record.terms.penalty };
    // This run would pass its signature on.
    if (open.stage === "signed" && !open.awaitedAt) requireMinimum(stake, minGuarantee);
    return { row, ...open, endpoint, stake };
  }
  const stake = { ...parties.cover, penalty: row.penalty };
  requireMinimum(stake, minGuarantee);
  if (isWaiting && drafts.some(({ agreement }) => !agreement)) {
    throw new ForgetbondError(
      "REFUSED",
      "Its transaction from an earlier run may be waiting to be mined; try again when your transactions have gone through.",
      { reason: "earlier-registration-pending", retryable: true },
    );
  }
  const fresh = await draftRow(context, row, parties);
  const record = drafts.find((draft) => canReuse(draft, fresh, row.expires)) ?? fresh;
  await requireUsableCondition(session, record);
  return { row, record, endpoint, stake };
}

function warnOfOtherTerms({ session, warnings }: Context, row: BulkRow, { id }: ItemRecord): void {
  const warning = `Warning: ${row.place} is registered already, on other terms.`;
  const details = { item: id, shortId: shortId(id) };
  warnings.add(
    adviseOn(session.advice, warning, { reason: "row-registered-on-other-terms", details }),
  );
}

/** Checks the row's terms, and fingerprints its content. */
async function draftRow(
  { session, warningOnce, now, passages }: Context,
  row: BulkRow,
  { offer, judges, owner, provider, committee }: Parties,
): Promise<ItemRecord> {
  if (!offer && row.token !== undefined) {
    throw invalidInput(
      "row-token-with-provider",
      "A token is for a site's own API; name no provider, or leave out that column.",
    );
  }
  const condition = row.condition && (await chooseCondition(session, row.condition, now));
  const options = withOfferDefaults({ ...row, provider }, offer);
  const figures = figuresOf(options, condition, now);
  if (offer) {
    requireWithinLimits(figures, offer, now);
    await showTerms(warningOnce, figures);
  }
  warnOfTerms(warningOnce, figures, condition, provider);
  const terms = {
    owner,
    provider,
    committee,
    ...figures,
    ...(await conditionTerms(session, condition)),
  };

  const { coverage, notes } = await inspectFor(session, row, { offer, judges });
  if (coverage.fingerprint.shingles ?? coverage.places) {
    passages.add(`${row.place}: ${notes.map((note) => note.trim()).join(" ")}`);
  }
  return draftRecord(session, terms, openingOf(coverage), condition);
}

/** Whether the row is sure to ask for something else. A relative expiry moves on with the clock. */
function differs({ terms, opening }: ItemRecord, row: BulkRow, now: number): boolean {
  const { expires } = row;
  return (
    ("at" in expires ? terms.expiry !== expires.at : terms.expiry > now + expires.after) ||
    FIGURES.some((name) => row[name] !== undefined && row[name] !== terms[name]) ||
    hasCondition(terms) !== (row.condition !== undefined) ||
    opening.prefix !== row.prefix
  );
}

/** Whether a saved draft is what `fresh` would be, but for its salt and the time that has passed. */
function canReuse(draft: ItemRecord, fresh: ItemRecord, expires: When): boolean {
  const age = fresh.terms.expiry - draft.terms.expiry;
  const contentOf = ({ opening }: ItemRecord): string =>
    judgedPlaces(opening)
      .map(({ url, fingerprint }) => `${url} ${fingerprint.shingles ?? fingerprint.sha256}`)
      .join(" ");
  return (
    age >= 0 &&
    age <= ("at" in expires ? 0 : DRAFT_LIFE) &&
    FIXED.every((name) => draft.terms[name] === fresh.terms[name]) &&
    draft.opening.prefix === fresh.opening.prefix &&
    draft.opening.rule === fresh.opening.rule &&
    contentOf(draft) === contentOf(fresh)
  );
}
