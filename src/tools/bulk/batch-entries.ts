/** The entries of a provider's batch, from spreadsheets and JSON files or from a program. */
import { invalidInput } from "../../base/errors";
import type { Keccak } from "../../protocol/crypto/keccak";
import { parsePostFingerprint } from "../../protocol/places";
import { parseWith } from "../../protocol/schema";
import type { BatchEntry } from "../../roles/provider/batch/intake";
import { type Row, checkedRow, listedSchema } from "../../roles/provider/batch/row";
import type { OnProgress } from "../../roles/provider/receipts";
import { type SheetRow, requireCells } from "../sheet/cells";
import { type Field, TERM_FIELDS } from "../sheet/columns";
import type { SheetOptions } from "../sheet/options";
import { type SheetEntry, readSheets } from "../sheet/sheet";

export interface BatchInput extends SheetOptions {
  /** Requests as parsed JSON, and `BatchRow`s. */
  entries?: Iterable<unknown> | AsyncIterable<unknown>;
  /** Files of such entries, in CSV, TSV, JSON or JSON Lines, and folders of JSON files. */
  files?: string[];
  onProgress?: OnProgress;
}

/** The columns of a file that a batch reads. */
export const ROW_FIELDS: Field[] = [...TERM_FIELDS, "owner", "fingerprint", "places"];

export async function* readBatchEntries(
  input: BatchInput,
  notify: (message: string) => void,
): AsyncGenerator<BatchEntry[]> {
  const { entries, files, onProgress } = input;
  if (entries && !files) {
    yield* numbered(entries);
    return;
  }
  if (entries || !files) {
    throw invalidInput("batch-needs-entries-or-files", "A batch takes either entries or files.");
  }
  const pieces = readSheets(files, {
    ...input,
    fields: ROW_FIELDS,
    notify,
    onRead: (done, total) => onProgress?.("checking", done, total),
  });
  for await (const piece of pieces) yield piece.map(toBatchEntry);
}

async function* numbered(
  entries: Iterable<unknown> | AsyncIterable<unknown>,
): AsyncGenerator<BatchEntry[]> {
  let number = 0;
  for await (const document of entries) {
    number++;
    yield [{ document, place: `Entry ${number}` }];
  }
}

function toBatchEntry(entry: SheetEntry): BatchEntry {
  if (!("row" in entry)) return entry;
  return { place: entry.place, readRow: (now, keccak) => rowOfSheet(entry.row, now, keccak) };
}

export function rowOfSheet(row: SheetRow, now: number, keccak: Keccak): Row {
  requireCells(row, ["url", "owner", "expires", "penalty"]);
  const fingerprint =
    row.fingerprint === undefined ? undefined : parsePostFingerprint(row.fingerprint);
  const places = parseWith(listedSchema.optional(), "The list of places", row.places);
  return checkedRow({ ...row, places }, fingerprint, now, keccak);
}
