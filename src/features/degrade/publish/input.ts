/** Reads and degrades all the records of one run, before anything is sent. */
import { badFile, invalidInput } from "../../../base/errors";
import { type Document, readDocuments } from "../../../infrastructure/files/documents";
import type { Policy } from "../../policy/policy";
import { type LadderDocument, readLadders } from "../ladder/file";
import { type Ladders, type PlainState, statesOf } from "../ladder/ladder";
import { type Demands, type Use, laddersFor } from "../ladder/preferences";

export interface InputOptions extends Use {
  /** Each is an object of attributes. */
  records?: Iterable<object>;
  /** Or files of them, in JSON or JSON Lines. */
  files?: string[];
  /** The path of a file of ladders, or what such a file holds. */
  ladders?: string | LadderDocument;
  /** Or an owner's preferences, for `purposes`. Each attribute is then named after its data type. */
  preferences?: Policy;
}

const MAX_RECORDS = 100_000;
const MAX_BYTES = 256 * 2 ** 20;
/** About what a state takes in memory beside its JSON. */
const STATE_BYTES = 100;

export interface Input {
  records: PlainState[][];
  demands: Demands;
}

export async function readInput(options: InputOptions): Promise<Input> {
  const demands: Demands = new Map();
  const ladders = laddersOf(options, demands);
  const records: PlainState[][] = [];
  let size = 0;
  for await (const { data, place } of documentsOf(options)) {
    const states = statesOf(data, ladders, place);
    size += states.reduce((sum, { json }) => sum + STATE_BYTES + json.length, 0);
    records.push(states);
    if (records.length > MAX_RECORDS || size > MAX_BYTES) {
      throw badFile(
        "too-many-records",
        "One run takes up to 100,000 records, with 256 MB of states; split the input.",
        { maxRecords: MAX_RECORDS, maxBytes: MAX_BYTES },
      );
    }
  }
  if (records.length === 0) throw badFile("no-records-in-input", "There are no records.");
  return { records, demands };
}

function laddersOf(
  { ladders, preferences, purposes, recipients, service }: InputOptions,
  demands: Demands,
): Ladders {
  if (ladders === undefined && preferences) {
    return laddersFor(preferences, { purposes, recipients, service }, demands);
  }
  if (ladders !== undefined && (preferences ?? purposes ?? recipients ?? service) === undefined) {
    return readLadders(ladders);
  }
  throw invalidInput(
    "either-ladders-or-purpose",
    "Give either ladders, or a purpose to take them from your preferences.",
  );
}

async function* documentsOf({ records, files }: InputOptions): AsyncGenerator<Document> {
  if (!records === !files) {
    throw invalidInput("either-records-or-files", "Publishing takes either records or files.");
  }
  if (files) yield* readDocuments(files);
  let number = 0;
  for (const data of records ?? []) {
    number++;
    yield { data, place: `Record ${number}` };
  }
}
