/**
 * 1.250 is the command line's own spelling, but a spreadsheet with decimal commas means 1250 by it.
 * It is read with a decimal point only if the file's format or its other amounts go with points,
 * and none of them has a decimal comma. Nothing is ever inferred about 1,250.
 */
import { invalidInput } from "../../base/errors";
import { markShownBy } from "./amounts";
import { plainWords } from "./cells";
import type { RawEntry } from "./source";

export interface MarkTracker {
  /** Takes in what the entries' amounts show, before any of them is read. */
  observe(entries: RawEntry[]): void;
  isPointUsual(): boolean;
  /** Refuses an entry that shows an earlier one to have been misread. */
  requireConsistent(entry: RawEntry): void;
}

export function createMarkTracker(prefersPoint: boolean): MarkTracker {
  const shown = new Set<string | undefined>();
  const isPointUsual = (): boolean => !shown.has("comma") && (prefersPoint || shown.has("point"));
  /** Where an amount was first read with a point because the others have one. */
  let reliedOnAt: string | undefined;

  return {
    isPointUsual,
    observe(entries) {
      for (const entry of entries) shown.add(markShownBy(amountIn(entry)));
    },
    requireConsistent(entry) {
      if (!shown.has("either")) return;
      const amount = amountIn(entry);
      const mark = markShownBy(amount);
      if (mark === "either" && amount.includes(".") && isPointUsual()) reliedOnAt ??= entry.place;
      if (mark !== "comma" || reliedOnAt === undefined) return;
      throw invalidInput(
        "decimal-marks-mixed",
        `Its penalty has a decimal comma, which makes that of ${reliedOnAt} ambiguous.`,
      );
    },
  };
}

function amountIn(entry: RawEntry): string {
  if (!("cells" in entry)) return "";
  const cell = entry.cells[entry.columns.find(({ field }) => field === "penalty")?.index ?? -1];
  return typeof cell === "string" ? plainWords(cell) : "";
}
