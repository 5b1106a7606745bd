import { quote } from "../../base/text";
import type { Source } from "./source";

const MOST_NAMED = 12;

/** A column with a slip in its name would otherwise leave its default in force unnoticed. */
export function warnOfIgnored({ name, notify }: Source, columns: string[]): void {
  if (columns.length === 0) return;
  const named = columns.slice(0, MOST_NAMED).map(quote).join(", ");
  const more = columns.length > MOST_NAMED ? ` and ${columns.length - MOST_NAMED} more` : "";
  notify(`Warning: in ${name}, nothing is read from ${named}${more}.`);
}
