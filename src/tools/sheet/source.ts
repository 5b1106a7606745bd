/** What the readers of tables and of JSON have in common: rows whose cells are not read yet. */
import type { ForgetbondError } from "../../base/errors";
import type { Column, Field } from "./columns";

export type RawEntry = { place: string } & (
  | { cells: unknown[]; columns: Column[] }
  /** A request or a receipt. */
  | { document: unknown }
  | { error: ForgetbondError }
);

export interface Source {
  /** Stands for the file in messages. */
  name: string;
  /** The fields that the command reads. Every other column is ignored. */
  fields: readonly Field[];
  notify: (message: string) => void;
}

export interface RawSheet {
  /** Whether its format is one that goes with decimal points. */
  prefersPoint: boolean;
  groups: AsyncIterable<RawEntry[]>;
}
