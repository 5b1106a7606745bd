/** Imports any number of receipts and requests, with the result of `importItem` on each in turn. */
import { ForgetbondError, inContext } from "../../base/errors";
import { toJson } from "../../base/json";
import { mapAtOnce } from "../../base/lists";
import type { ItemStatus } from "../../core/item/status";
import type { Session } from "../../core/session/session";
import { saveCommittee } from "../../infrastructure/database/tables/committees";
import { findItems, possiblyKnown, saveItem } from "../../infrastructure/database/tables/items";
import type { Document } from "../../infrastructure/files/documents";
import { type ItemParser, createItemParser } from "../../protocol/bulk-hashing";
import { type Keccak, loadKeccak } from "../../protocol/crypto/keccak";
import { RECEIPT_FORMAT, formatOf } from "../../protocol/request";
import { type Examined, type PromisedItem, createExaminer } from "./examine-receipts";
import { importItem } from "./import";

export interface Imported {
  items: ItemStatus[];
  /** Each names its place. */
  failures: ForgetbondError[];
}

/** An error that is not an entry's own, such as the node's. */
interface Halt {
  cause: unknown;
  isHalt: true;
}

/** An entry that has been examined, is bad, ends the import, or is left to `importItem`. */
type Outcome = Examined | ForgetbondError | Halt | undefined;

const GROUP_SIZE = 250;
const RECEIPTS_AT_ONCE = 8;

/** An entry that is bad does not keep the others out. Any other failure ends it. */
export async function importAll(
  session: Session,
  documents: AsyncIterable<Document>,
): Promise<Imported> {
  const keccak = await loadKeccak();
  const parser = createItemParser(session.deployment, keccak);
  const imported: Imported = { items: [], failures: [] };
  const told = new Set<string>();
  for await (const group of inGroups(documents)) {
    const outcomes = await examineAll(session, keccak, receiptsIn(group, parser));
    await saveAll(session, group, outcomes, imported, told);
  }
  return imported;
}

async function* inGroups(documents: AsyncIterable<Document>): AsyncGenerator<Document[]> {
  const group: Document[] = [];
  try {
    for await (const document of documents) {
      group.push(document);
      if (group.length === GROUP_SIZE) yield group.splice(0);
    }
  } catch (error) {
    // What came before a file that cannot be read is still imported.
    if (group.length > 0) yield group;
    throw error;
  }
  if (group.length > 0) yield group;
}

/** For each entry, its item if it is a well-formed receipt whose id no earlier entry may have. */
function receiptsIn(group: Document[], parser: ItemParser): (PromisedItem | undefined)[] {
  const seen = new Set<string>();
  return group.map(({ data }) => {
    try {
      const isReceipt = formatOf(data) === RECEIPT_FORMAT;
      const record = isReceipt ? parser.receipt(data) : parser.request(data);
      const { id, receipt } = record;
      const isRepeated = seen.has(id);
      seen.add(id);
      return receipt && !isRepeated ? { ...record, receipt } : undefined;
    } catch (error) {
      if (error instanceof ForgetbondError) return undefined;
      throw error;
    }
  });
}

/** Nothing is saved before its warnings are known, since only a new item gets them. */
async function examineAll(
  session: Session,
  keccak: Keccak,
  records: (PromisedItem | undefined)[],
): Promise<Outcome[]> {
  const ids = records.filter((record) => record !== undefined).map(({ id }) => id);
  if (ids.length === 0) return [];
  const mayBeKnown = await possiblyKnown(session.db, ids);
  const examine = await createExaminer(session, keccak);
  let halt: Halt | undefined;

  function noteFailure(error: unknown): Outcome {
    const failure = ownFailure(error);
    if (failure) return failure;
    halt ??= { cause: error, isHalt: true };
    return halt;
  }

  return mapAtOnce(records, RECEIPTS_AT_ONCE, async (record) => {
    if (halt) return halt;
    if (!record) return undefined;
    const [known] = mayBeKnown.has(record.id) ? await findItems(session.db, record.id) : [];
    if (!known) return examine(record, true).catch(noteFailure);
    const isSame = toJson(known.receipt) === toJson(record.receipt);
    return isSame ? examine({ ...record, ...known }, false).catch(noteFailure) : undefined;
  });
}

/** Saves and reports in the order of the entries. `told` holds the warnings about committees so far. */
async function saveAll(
  session: Session,
  group: Document[],
  outcomes: Outcome[],
  { items, failures }: Imported,
  told: Set<string>,
): Promise<void> {
  const unsaved: Examined[] = [];
  async function flush(): Promise<void> {
    await saveExamined(session, unsaved);
    for (const { status, warnings, committeeWarnings } of unsaved.splice(0)) {
      items.push(status);
      for (const warning of committeeWarnings.filter((it) => !told.has(it))) {
        told.add(warning);
        session.notify(warning);
      }
      for (const warning of warnings) session.notify(warning);
    }
  }
  function fail(error: ForgetbondError, place: string): void {
    failures.push(inContext(error, { before: `${place}: ` }));
  }

  for (const [index, { data, place }] of group.entries()) {
    const outcome = data instanceof ForgetbondError ? data : outcomes[index];
    if (outcome instanceof ForgetbondError) {
      fail(outcome, place);
    } else if (outcome === undefined) {
      await flush();
      const status = await importItem(session, data).catch(asFailure);
      if (status instanceof ForgetbondError) fail(status, place);
      else items.push(status);
    } else if ("isHalt" in outcome) {
      await flush();
      throw outcome.cause;
    } else {
      unsaved.push(outcome);
    }
  }
  await flush();
}

async function saveExamined({ db }: Session, examined: Examined[]): Promise<void> {
  if (examined.length === 0) return;
  const records = examined.map(({ record }) => record);
  const committees = new Set(records.map(({ terms }) => terms.committee));
  await db.transaction().execute(async (transaction) => {
    for (const record of records) await saveItem(transaction, record);
    for (const committee of committees) await saveCommittee(transaction, committee);
  });
}

function ownFailure(error: unknown): ForgetbondError | undefined {
  return error instanceof ForgetbondError && !error.code.startsWith("NODE_") ? error : undefined;
}

/** Returns an error that is the entry's own, and throws any other again. */
function asFailure(error: unknown): ForgetbondError {
  const failure = ownFailure(error);
  if (failure) return failure;
  throw error;
}
