/** Reads and checks all the entries of a batch, and adds up what it must reserve. */
import { MAX_AMOUNT } from "../../protocol/amounts";
import type { Batch } from "../../protocol/batch";
import { ForgetbondError, invalidInput, refused } from "../../protocol/errors";
import { shortId } from "../../protocol/ids";
import type { Keccak } from "../../protocol/keccak";
import type { ItemRecord } from "../../protocol/request";
import { hasCondition, scheduleOf } from "../../protocol/terms";
import { NODE_LENGTH, writeLeaf } from "../../protocol/tree";
import { type Session, holdingNotes } from "../../session/session";
import type { SheetOptions } from "../../sheet/options";
import { type SheetEntry, readSheets } from "../../sheet/sheet";
import { type BatchContents, createBatchDraft } from "../../store/batch-draft";
import type { OnProgress } from "../receipts";
import {
  type Accepted,
  type IntakeOptions,
  type Repeat,
  createIntake,
  createIntakeTools,
} from "./intake";
import { ROW_FIELDS } from "./row";

export interface GatherOptions extends IntakeOptions, SheetOptions {
  /** Requests as parsed JSON, and `BatchRow`s. */
  entries?: Iterable<unknown> | AsyncIterable<unknown>;
  /** Files of such entries, in CSV, TSV, JSON or JSON Lines, and folders of JSON files. */
  files?: string[];
  onProgress?: OnProgress;
}

export interface Gathered {
  totals: Omit<Batch, "provider" | "root">;
  leaves: Buffer[];
  earliestExpiry: number;
  hasConditions: boolean;
  watched: ItemRecord[];
}

export interface Gathering extends Gathered {
  contents: BatchContents;
  repeated: number;
  /** What to know before approving it. */
  notes: string[];
}

/** A batch is put together in memory. The store has 24 bits for a leaf. */
const MAX_ITEMS = 10_000_000;
const GROUP_SIZE = 200;
/** How many bad entries, and how many repeated ones, are named. */
const MOST_NAMED = 20;

export async function gather(
  session: Session,
  keccak: Keccak,
  options: GatherOptions,
): Promise<Gathering> {
  const { session: quiet, notes } = holdingNotes(session);
  const intake = await createIntake(quiet, createIntakeTools(session.deployment, keccak), options);
  const draft = createBatchDraft();
  const errors: ForgetbondError[] = [];
  const repeats: Repeat[] = [];
  const gathered = nothingGathered();
  let repeated = 0;

  for await (const group of entryGroups(session, options)) {
    const accepted: Accepted[] = [];
    for (const outcome of await intake.checkGroup(group)) {
      if (outcome instanceof ForgetbondError) errors.push(outcome);
      else if ("item" in outcome) accepted.push(outcome);
      else if (++repeated <= MOST_NAMED) repeats.push(outcome);
    }
    if (errors.length >= MOST_NAMED) break;
    addItems(gathered, accepted);
    await draft.add(accepted.map(({ item }) => item));
  }

  const [first, ...others] = errors;
  for (const { message } of others.slice(0, MOST_NAMED - 1)) session.notify(message);
  if (first) throw new ForgetbondError(first.code, `Nothing was sent. ${first.message}`);
  if (gathered.totals.count === 0) throw whyEmpty(repeats);

  for (const { place, twin } of repeats) {
    notes.push(
      `Warning: ${place} is left out, since item ${shortId(twin.id)} already covers that URL for that owner.`,
    );
  }
  if (repeated > repeats.length) notes.push(`${repeated - repeats.length} more are left out too.`);
  if (gathered.hasConditions) {
    notes.push(
      "Some items can expire early: run `forgetbond provider serve`, or `forgetbond provider takedowns` well within their grace.",
    );
  }
  return { ...gathered, contents: await draft.finish(), repeated, notes };
}

function whyEmpty(repeats: Repeat[]): ForgetbondError {
  if (repeats.length === 0) {
    return new ForgetbondError("BAD_FILE", "There are no entries, so nothing was sent.");
  }
  const batch = repeats.find(({ twin }) => twin.batch)?.twin.batch;
  const hint = batch
    ? `; \`forgetbond provider receipts ${shortId(batch)}\` writes that batch's receipts`
    : "";
  return refused(`Every entry's URL is promised to its owner already, so nothing was sent${hint}.`);
}

export function nothingGathered(): Gathered {
  const totals = { count: 0, exposure: 0n, largestPayout: 0n, quietAt: 0, closesAt: 0 };
  return { totals, leaves: [], earliestExpiry: Infinity, hasConditions: false, watched: [] };
}

export function addItems(gathered: Gathered, items: Accepted[]): void {
  const { totals } = gathered;
  const leaves = Buffer.alloc(items.length * NODE_LENGTH);
  for (const [index, { item, payout, watched }] of items.entries()) {
    const { id, terms } = item;
    const exposure = payout * BigInt(terms.maxPayouts);
    totals.exposure += exposure;
    if (totals.exposure > MAX_AMOUNT) {
      throw refused("The amounts are too large for the contract.");
    }
    if (++totals.count > MAX_ITEMS) {
      throw refused("A batch holds up to ten million items; split it.");
    }
    writeLeaf(leaves, index, id, exposure);

    const { quietAt, closesAt } = scheduleOf(terms);
    if (payout > totals.largestPayout) totals.largestPayout = payout;
    totals.quietAt = Math.max(totals.quietAt, quietAt);
    totals.closesAt = Math.max(totals.closesAt, closesAt);
    gathered.earliestExpiry = Math.min(gathered.earliestExpiry, terms.expiry);
    gathered.hasConditions ||= hasCondition(terms);
    if (watched) gathered.watched.push(watched);
  }
  gathered.leaves.push(leaves);
}

async function* entryGroups(
  session: Session,
  options: GatherOptions,
): AsyncGenerator<SheetEntry[]> {
  const { entries, files, onProgress } = options;
  if (!entries === !files) throw invalidInput("A batch takes either entries or files.");
  const pieces = entries
    ? numbered(entries)
    : readSheets(files ?? [], {
        ...options,
        fields: ROW_FIELDS,
        notify: (note) => session.notify(note),
        onRead: (done, total) => onProgress?.("checking", done, total),
      });
  let group: SheetEntry[] = [];
  for await (const piece of pieces) {
    for (const entry of piece) {
      if (group.push(entry) < GROUP_SIZE) continue;
      yield group;
      group = [];
    }
  }
  if (group.length > 0) yield group;
}

async function* numbered(
  entries: Iterable<unknown> | AsyncIterable<unknown>,
): AsyncGenerator<SheetEntry[]> {
  let number = 0;
  for await (const document of entries) yield [{ document, place: `Entry ${++number}` }];
}
