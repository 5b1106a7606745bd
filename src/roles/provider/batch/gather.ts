/** Reads and checks all the entries of a batch, and adds up what it must reserve. */
import { ForgetbondError, refused } from "../../../base/errors";
import {
  type Accepted,
  type Gathered,
  addItems,
  nothingGathered,
} from "../../../core/batching/totals";
import { type Session, holdingNotes } from "../../../core/session/session";
import {
  type BatchContents,
  createBatchDraft,
} from "../../../infrastructure/database/tables/batch-draft";
import type { Keccak } from "../../../protocol/crypto/keccak";
import { shortId } from "../../../protocol/ids";
import type { OnProgress } from "../receipts";
import {
  type BatchEntry,
  type IntakeOptions,
  type Repeat,
  createIntake,
  createIntakeTools,
} from "./intake";

export interface GatherOptions extends IntakeOptions {
  /** The entries, in pieces of any size. They are read once. */
  source: AsyncIterable<BatchEntry[]>;
  onProgress?: OnProgress;
}

export interface Gathering extends Gathered {
  contents: BatchContents;
  repeated: number;
  /** What to know before approving it. */
  notes: string[];
}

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

  for await (const group of entryGroups(options.source)) {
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

async function* entryGroups(pieces: AsyncIterable<BatchEntry[]>): AsyncGenerator<BatchEntry[]> {
  let group: BatchEntry[] = [];
  for await (const piece of pieces) {
    for (const entry of piece) {
      if (group.push(entry) < GROUP_SIZE) continue;
      yield group;
      group = [];
    }
  }
  if (group.length > 0) yield group;
}
