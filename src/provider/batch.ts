import { requireRevision2 } from "../chain/contract";
import { MAX_AMOUNT, formatAmount } from "../protocol/amounts";
import { type Batch, batchId } from "../protocol/batch";
import { ForgetbondError, invalidInput, refused } from "../protocol/errors";
import { shortId } from "../protocol/ids";
import { type Keccak, loadKeccak } from "../protocol/keccak";
import { scheduleOf } from "../protocol/terms";
import { plural } from "../protocol/text";
import { formatTime } from "../protocol/times";
import { NODE_LENGTH, buildTree, writeLeaf } from "../protocol/tree";
import { type Session, holdingNotes } from "../session/session";
import { type BatchDraft, createBatchDraft } from "../store/batch-draft";
import { type StoredBatch, saveBatch } from "../store/batches";
import { type Document, readDocuments } from "../store/documents";
import { checkDestination } from "../store/receipt-files";
import { type Accepted, type IntakeOptions, createIntake } from "./batch-intake";
import { type OnProgress, writeBatchReceipts } from "./receipts";
import { readSolventBooks, topUpFor } from "./reserve";

export interface BatchOptions extends IntakeOptions {
  /** Requests as parsed JSON, and `BatchRow`s. */
  entries?: Iterable<unknown> | AsyncIterable<unknown>;
  /** Files that hold such entries, in JSON or JSON Lines, and folders of them. */
  files?: string[];
  /** A folder for the receipts, or one file of them if the name ends in `.jsonl`. */
  out?: string;
  /** Deposit whatever the reserve lacks for this batch, in the same transaction. */
  topUp?: boolean;
  onProgress?: OnProgress;
}

export interface CommittedBatch extends Omit<Batch, "provider"> {
  batch: string;
  /** How many entries were left out, because an earlier batch has promised them. */
  repeated: number;
  out?: string;
}

interface Gathered extends Omit<Batch, "provider" | "root"> {
  leaves: Buffer[];
  earliestExpiry: number;
  repeated: number;
  /** What to know before approving it. */
  notes: string[];
}

/** A batch is put together in memory. The store has 24 bits for a leaf. */
const MAX_ITEMS = 10_000_000;
const GROUP_SIZE = 200;
const MAX_ERRORS = 20;

/** Checks every entry, stores the items, commits them under one root, and writes the receipts. */
export async function commitBatch(
  session: Session,
  options: BatchOptions,
): Promise<CommittedBatch> {
  const { out, onProgress = (): void => {} } = options;
  await requireRevision2(session.contract, "batches");
  await readSolventBooks(session);
  if (out !== undefined) checkDestination(out);
  const keccak = await loadKeccak();
  const draft = createBatchDraft();
  const progress: { stored?: StoredBatch } = {};

  try {
    const { leaves, earliestExpiry, repeated, notes, ...totals } = await gather(
      session,
      keccak,
      draft,
      options,
    );
    const { nodes, root } = buildTree(Buffer.concat(leaves.splice(0)), keccak);
    const sender = await session.sender();
    const batch = { provider: sender.address, root: root.digest, ...totals };
    const id = batchId(session.deployment, batch);
    const { count, exposure, largestPayout: payout, closesAt } = batch;
    const value = topUpFor(await readSolventBooks(session), { payout, exposure }, options.topUp);

    await sender.send(session.contract.commitBatch.populateTransaction(batch, { value }), {
      action: `Promise to delete ${plural(count, "item")} on time, the first by ${formatTime(earliestExpiry)}, or pay up to ${formatAmount(exposure)} in all; that stays at stake until ${formatTime(closesAt)}`,
      notes,
      async beforeBroadcast() {
        const contents = { ...session.deployment, id, batch, nodes, ...(await draft.finish()) };
        const stored = await saveBatch(session.db, contents, (...steps) =>
          onProgress("storing", ...steps),
        );
        if (earliestExpiry <= (await session.node.now())) {
          throw refused("An item expired while the batch was being made, so nothing was sent.");
        }
        progress.stored = stored;
      },
    });
    if (out !== undefined && progress.stored) {
      await writeBatchReceipts(session, progress.stored, { out, nodes, onProgress });
    }
    return { batch: id, root: root.digest, ...totals, repeated, out };
  } catch (error) {
    if (!progress.stored || !(error instanceof ForgetbondError)) throw error;
    const saved = `The batch is saved: once it is on chain, \`forgetbond provider receipts ${shortId(progress.stored.id)}\` writes its receipts.`;
    throw new ForgetbondError(error.code, `${error.message} ${saved}`);
  }
}

async function gather(
  session: Session,
  keccak: Keccak,
  draft: BatchDraft,
  options: BatchOptions,
): Promise<Gathered> {
  const { session: quiet, notes } = holdingNotes(session);
  const check = await createIntake(quiet, keccak, options);
  const errors: ForgetbondError[] = [];
  const earlierBatches = new Set<string>();
  const sums = { count: 0, exposure: 0n, largestPayout: 0n, quietAt: 0, closesAt: 0 };
  const gathered: Gathered = { ...sums, leaves: [], earliestExpiry: Infinity, repeated: 0, notes };

  for await (const group of groupsOf(options)) {
    const accepted: Accepted[] = [];
    for (const outcome of await check(group)) {
      if (outcome instanceof ForgetbondError) errors.push(outcome);
      else if ("item" in outcome) accepted.push(outcome);
      else {
        earlierBatches.add(outcome.earlierBatch);
        gathered.repeated++;
      }
    }
    if (errors.length >= MAX_ERRORS) break;
    add(gathered, accepted);
    await draft.add(accepted.map(({ item }) => item));
  }

  const [first, ...others] = errors;
  for (const { message } of others.slice(0, MAX_ERRORS - 1)) session.notify(message);
  if (first) throw new ForgetbondError(first.code, `Nothing was sent. ${first.message}`);
  const receipts = `\`forgetbond provider receipts ${[...earlierBatches].slice(0, 5).map(shortId).join("` or `… ")}\` writes their receipts`;
  if (gathered.count === 0) {
    throw gathered.repeated > 0
      ? refused(`An earlier batch has promised every entry, so nothing was sent; ${receipts}.`)
      : new ForgetbondError("BAD_FILE", "There are no entries, so nothing was sent.");
  }
  if (gathered.repeated > 0) {
    notes.push(`Left out ${gathered.repeated} that an earlier batch has promised; ${receipts}.`);
  }
  return gathered;
}

function add(gathered: Gathered, items: Accepted[]): void {
  const leaves = Buffer.alloc(items.length * NODE_LENGTH);
  for (const [index, { item, payout }] of items.entries()) {
    const { id, terms } = item;
    const exposure = payout * BigInt(terms.maxPayouts);
    gathered.exposure += exposure;
    if (gathered.exposure > MAX_AMOUNT) {
      throw refused("The amounts are too large for the contract.");
    }
    if (++gathered.count > MAX_ITEMS) {
      throw refused("A batch holds up to ten million items; split it.");
    }
    writeLeaf(leaves, index, id, exposure);

    const { quietAt, closesAt } = scheduleOf(terms);
    if (payout > gathered.largestPayout) gathered.largestPayout = payout;
    gathered.quietAt = Math.max(gathered.quietAt, quietAt);
    gathered.closesAt = Math.max(gathered.closesAt, closesAt);
    gathered.earliestExpiry = Math.min(gathered.earliestExpiry, terms.expiry);
  }
  gathered.leaves.push(leaves);
}

async function* groupsOf({ entries, files, onProgress }: BatchOptions): AsyncGenerator<Document[]> {
  if (!entries === !files) throw invalidInput("A batch takes either entries or files.");
  const documents = entries
    ? numbered(entries)
    : readDocuments(files ?? [], (done, total) => onProgress?.("checking", done, total));
  let group: Document[] = [];
  for await (const document of documents) {
    if (group.push(document) < GROUP_SIZE) continue;
    yield group;
    group = [];
  }
  if (group.length > 0) yield group;
}

async function* numbered(
  entries: Iterable<unknown> | AsyncIterable<unknown>,
): AsyncGenerator<Document> {
  let number = 0;
  for await (const data of entries) yield { data, place: `Entry ${++number}` };
}
