/** The rows of an owner's file, checked as far as that needs no chain and no network. */
import type { Advice } from "../../base/advice";
import { badFile, invalidInput, refused } from "../../base/errors";
import { toJson } from "../../base/json";
import { createFaults } from "../../base/row-errors";
import { quote } from "../../base/text";
import { type When, formatTime } from "../../base/time";
import { type Figures, draftFigures, requirePayoutsFit } from "../../protocol/draft";
import { canonicalUrl, parsePrefix } from "../../protocol/url";
import type { RegisterOptions } from "../../roles/owner/drafting";
import { type SheetRow, requireCells } from "../sheet/cells";
import { TERM_FIELDS } from "../sheet/columns";
import { createNotes } from "../sheet/notes";
import type { SheetOptions } from "../sheet/options";
import { readSheets } from "../sheet/sheet";

/** What can differ from row to row. */
export interface RowTerms extends Pick<
  RegisterOptions,
  | "grace"
  | "claimWindow"
  | "maxPayouts"
  | "repeatInterval"
  | "condition"
  | "prefix"
  | "quote"
  | "token"
  | "withCopies"
  | "origins"
  | "except"
> {
  url: string;
  expires: When;
  penalty: bigint;
}

export interface BulkRow extends RowTerms {
  /** Where it stands, for messages. */
  place: string;
}

export interface RowOptions extends SheetOptions {
  /** The values for the empty cells of the row with this URL. */
  defaultsFor: (url: string) => Partial<RowTerms>;
  /** With it, an expiry that has passed is refused. Otherwise that is left to the chain's clock. */
  now?: number;
  notify: (message: string) => void;
  /** Is added to the errors of rows that go to `notify`. */
  advice?: Advice;
  onProgress?: (stage: "reading", done: number, total: number) => void;
}

/** They are all held in memory, and each is a transaction or a call to the site. */
const MAX_ROWS = 100_000;

/** Refuses the whole file if any row is bad. A row that repeats an earlier one is left out. */
export async function readRows(path: string, options: RowOptions): Promise<BulkRow[]> {
  const { defaultsFor, now, notify, onProgress } = options;
  const rows = new Map<string, BulkRow>();
  const faults = createFaults(options.advice);
  const repeats = createNotes(notify);
  let count = 0;

  function keep(terms: RowTerms, place: string): void {
    const earlier = rows.get(terms.url);
    if (!earlier) rows.set(terms.url, { ...terms, place });
    else if (toJson({ ...terms, place: earlier.place }) === toJson(earlier)) {
      repeats.add(`${place} repeats ${earlier.place}, and is left out.`);
    } else {
      throw refused(
        "row-repeats-url",
        `It has the URL of ${earlier.place}, on other terms; keep one of them.`,
      );
    }
  }

  const sheet = readSheets([path], {
    ...options,
    fields: [...TERM_FIELDS, "token"],
    onRead: (done, total) => onProgress?.("reading", done, total),
  });
  for await (const entries of sheet) {
    count += entries.length;
    if (count > MAX_ROWS) {
      throw badFile(
        "too-many-rows",
        `${quote(path)} has more than the limit of ${MAX_ROWS.toLocaleString("en")} rows; split it.`,
        { limit: MAX_ROWS },
      );
    }
    for (const entry of entries) {
      try {
        if ("error" in entry) throw entry.error;
        if ("document" in entry) {
          throw invalidInput("row-is-item-file", "It is a request or a receipt.");
        }
        const terms = termsOf(entry.row, defaultsFor);
        offlineFigures(terms, now);
        keep(terms, entry.place);
      } catch (error) {
        faults.add(entry.place, error);
      }
    }
  }
  repeats.finish();
  faults.raise("Nothing was registered.", notify);
  if (rows.size === 0) throw badFile("sheet-has-no-rows", `${quote(path)} has no rows.`);
  return [...rows.values()];
}

/** The row's figures with the usual defaults, which a site's offer may yet change. */
export function offlineFigures(terms: RowTerms, now?: number): Figures {
  const { expires } = terms;
  if (now !== undefined && "at" in expires && expires.at <= now) {
    throw refused(
      "row-expiry-passed",
      `Its expiry, ${formatTime(expires.at)}, has passed; choose a time in the future.`,
      { expiry: expires.at },
    );
  }
  const figures = draftFigures(terms, now ?? ("at" in expires ? expires.at - 1 : 0));
  requirePayoutsFit(figures);
  return figures;
}

function termsOf(cells: SheetRow, defaultsFor: RowOptions["defaultsFor"]): RowTerms {
  requireCells(cells, ["url"]);
  const url = canonicalUrl(cells.url);
  const defaults = defaultsFor(url);
  const row = { ...defaults, ...cells };
  requireCells(row, ["expires", "penalty"], ["expires", "penalty"]);
  const { expires, penalty, grace, claimWindow, maxPayouts, repeatInterval, quote, token } = row;
  const figures = { expires, penalty, grace, claimWindow, maxPayouts, repeatInterval };
  const prefix = row.prefix === undefined ? undefined : parsePrefix(row.prefix, url);
  const condition = conditionOf(cells.onDemand, defaults.condition);
  const { withCopies, origins, except } = row;
  const copies = withCopies ? { withCopies, origins, except } : {};
  return { url, ...figures, condition, prefix, quote, token, ...copies };
}

function conditionOf(
  onDemand: boolean | undefined,
  usual: RowTerms["condition"],
): RowTerms["condition"] {
  if (onDemand === undefined) return usual;
  if (!usual || usual.kind === "on-demand") return onDemand ? { kind: "on-demand" } : undefined;
  if (!onDemand) return usual;
  throw invalidInput(
    "row-has-two-conditions",
    "It is on demand, and an option gives it another condition; an item has one.",
  );
}
