/** Reads and checks all the entries of a batch, and adds up what it must reserve. */
import { adviseOn, messageWith } from "../../../base/advice";
import { ForgetbondError, badFile, inContext, refused } from "../../../base/errors";
import {
  type Accepted,
  type Gathered,
  addItems,
  emptyGathered,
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
  const gathered = emptyGathered();
  let repeated = 0;

  for await (const group of entryGroups(options.source)) {
    const accepted: Accepted[] = [];
    for (const outcome of await intake.checkGroup(group)) {
      if (outcome instanceof ForgetbondError) errors.push(outcome);
      else if ("item" in outcome) accepted.push(outcome);
      else {
        repeated++;
        if (repeated <= MOST_NAMED) repeats.push(outcome);
      }
    }
    if (errors.length >= MOST_NAMED) break;
    addItems(gathered, accepted);
    await draft.add(accepted.map(({ item }) => item));
  }

  const [first, ...others] = errors;
  for (const error of others.slice(0, MOST_NAMED - 1)) {
    session.notify(messageWith(session.advice, error));
  }
  if (first) throw inContext(first, { before: "Nothing was sent. " });
  if (gathered.totals.count === 0) throw whyEmpty(repeats);

  for (const { place, duplicate } of repeats) {
    notes.push(
      `Warning: ${place} is left out, since item ${shortId(duplicate.id)} already covers that URL for that owner.`,
    );
  }
  if (repeated > repeats.length) notes.push(`${repeated - repeats.length} more are left out too.`);
  if (gathered.hasConditions) {
    const note =
      "Some items can expire early: run the agent, or check for takedowns well within their grace.";
    notes.push(adviseOn(session.advice, note, { reason: "batch-items-can-expire-early" }));
  }
  return { ...gathered, contents: await draft.finish(), repeated, notes };
}

function whyEmpty(repeats: Repeat[]): ForgetbondError {
  if (repeats.length === 0) {
    return badFile("batch-empty", "There are no entries, so nothing was sent.");
  }
  const batch = repeats.find(({ duplicate }) => duplicate.batch)?.duplicate.batch;
  return refused(
    "batch-already-promised",
    "Every entry's URL is promised to its owner already, so nothing was sent.",
    { batch, shortId: batch && shortId(batch) },
  );
}

async function* entryGroups(pieces: AsyncIterable<BatchEntry[]>): AsyncGenerator<BatchEntry[]> {
  let group: BatchEntry[] = [];
  for await (const piece of pieces) {
    for (const entry of piece) {
      group.push(entry);
      if (group.length < GROUP_SIZE) continue;
      yield group;
      group = [];
    }
  }
  if (group.length > 0) yield group;
}
