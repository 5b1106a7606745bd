/** What a job keeps between its runs: a JSON object with a version, checked whenever it is read. */
import { z } from "zod";
import { formatTooNew } from "../../protocol/schema";

type Fields = Record<string, z.ZodType>;
type Stored = Record<string, unknown>;

/** Every field of a state is optional, since a job starts with none. */
export type StateOf<Shape extends Fields> = { [Name in keyof Shape]: z.output<Shape[Name]> };

export interface StateFormat<State> {
  /** `damaged` names what was left out of `state`. It refuses a state from a later release. */
  read(text: string | null): { state: Partial<State>; damaged: string[] };
  write(state: Partial<State>): string;
}

interface Versions {
  /** Raise it whenever a field comes, goes or changes its meaning. Default 1. */
  version?: number;
  /** Turns a state of an earlier version into this one. Not needed where fields were only added. */
  upgrade?: (stored: Stored, version: number) => Stored;
}

/** A count, a block's number, or a time in seconds. */
export const wholeNumber = z.int().nonnegative();
export const weiText = z.string().regex(/^\d{1,78}$/);

/** A state with no version is of version 1. */
const envelopeSchema = z.looseObject({ version: z.int().positive().default(1) });

export function stateFormat<Shape extends Fields>(
  fields: Shape,
  { version = 1, upgrade = (stored) => stored }: Versions = {},
): StateFormat<StateOf<Shape>> {
  const schemas = new Map(Object.entries(fields));
  return {
    read(text) {
      const envelope = envelopeSchema.safeParse(parseJson(text ?? "{}")).data;
      if (!envelope) return { state: {}, damaged: ["all of it"] };
      const { version: found, ...stored } = envelope;
      if (found > version) throw formatTooNew("The job's state");

      const current = found < version ? upgrade(stored, found) : stored;
      const state: Stored = {};
      const damaged: string[] = [];
      for (const [name, value] of Object.entries(current)) {
        const parsed = schemas.get(name)?.safeParse(value);
        if (parsed?.success) state[name] = parsed.data;
        else damaged.push(name);
      }
      return { state: state as Partial<StateOf<Shape>>, damaged };
    },
    write: (state) => JSON.stringify({ version, ...state }),
  };
}

/** For a job that goes by the database and the chain alone. */
export const NO_STATE = stateFormat({});

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
