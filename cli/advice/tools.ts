/** What to do at a terminal about spreadsheets, evidence, backups and the index. */
import { type Advice, suggest } from "../../src/base/advice";
import type { Details } from "../../src/base/errors";

function listOf(value: Details[string]): readonly string[] {
  return typeof value === "object" ? value : [];
}

/** `dateOrder` becomes `--date-order`. */
function flagOf(option: string): string {
  return `--${option.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`)}`;
}

/** Continues the library's own advice after a comma. */
function orElse(message: string, step: string): string {
  return `${message.slice(0, -1)}, or ${step}.`;
}

function ambiguousDate(_: string, { cell, isYearShort, orders, days }: Details): string {
  const choices = listOf(orders).map(
    (order, index) => `${listOf(days)[index] ?? ""} with --date-order ${order}`,
  );
  const why = isYearShort ? "has a year of two digits, so it " : "";
  const which = choices.length > 1 ? "one of them" : "that";
  return `${String(cell)} ${why}is ambiguous: it is ${choices.join(", and ")}; pass ${which}.`;
}

function missingValue(message: string, { defaultable }: Details): string {
  const flags = listOf(defaultable).map(flagOf);
  return flags.length > 0 ? orElse(message, `pass ${flags.join(" and ")}`) : message;
}

const SHEETS: Advice = {
  "invalid-sheet-option": (_, { option, choices }) =>
    `${flagOf(String(option))} takes ${listOf(choices).join(" or ")}.`,
  "sheet-not-text": (message) => orElse(message, "name its --encoding"),
  "cell-encoding-unknown": () =>
    "It has a byte that is not text in the file's encoding (UTF-8 by default), and code pages read it differently; pass --encoding, such as --encoding windows-1252, or save the file as UTF-8.",
  "amount-has-other-decimal-mark": (_, { cell, decimal }) =>
    `${String(cell)} does not fit --decimal ${String(decimal)}.`,
  "decimal-mark-ambiguous": (_, { cell, withPoint, withComma }) =>
    `${String(cell)} is ambiguous: it is ${String(withPoint)} with --decimal point, and ${String(withComma)} with --decimal comma; pass one of them.`,
  "decimal-marks-mixed": suggest("pass --decimal point or --decimal comma"),
  "date-order-ambiguous": ambiguousDate,
  "date-has-other-order": (_, { cell, dateOrder }) =>
    `${String(cell)} does not fit --date-order ${String(dateOrder)}.`,
  "date-orders-conflict": (_, { columnOrder, dateOrder }) =>
    `Its column's name gives the order ${String(columnOrder)}, and --date-order gives ${String(dateOrder)}; keep one of them.`,
  "date-system-ambiguous": (_, { cell, from1900, from1904 }) =>
    `${String(cell)} is ambiguous: as a spreadsheet's serial date, it is ${String(from1900)} with --date-system 1900, which is usual, and ${String(from1904)} with --date-system 1904; pass one of them.`,
  "time-zone-ambiguous": (_, { cell, otherCell }) =>
    `${String(cell)} is ambiguous, since another cell says ${String(otherCell)}; pass --time-zone with that zone or with UTC, or write the zone after each time.`,
  "row-lacks-value": missingValue,
};

const BULK_REGISTRATION: Advice = {
  "row-is-item-file": suggest("use `forgetbond import` for those"),
  "row-has-two-conditions": () =>
    "It is on demand, and a flag gives it another condition; an item has one.",
  "row-token-with-provider": () =>
    "A token is for a site's own API; leave out --provider, or that column.",
  "row-registered-on-other-terms": suggest(
    ({ shortId }) => `to change them, run \`forgetbond remove ${String(shortId)}\` first`,
  ),
  "timeout-with-provider": () => "--timeout is for a site's own API; leave out --provider.",
  "bulk-registration-running": () =>
    "Another `register --from` is running in this home; wait for it.",
  "too-little-ether-for-rows": (message) => orElse(message, "pass --sign"),
};

const BACKUPS: Advice = {
  "nothing-to-back-up": suggest("check --home and FORGETBOND_DATABASE_URL"),
  "backup-holds-no-item": suggest("if you have items, check --home and FORGETBOND_DATABASE_URL"),
  "restore-into-devnet-home": suggest("restore in a new terminal"),
  "backup-trusts-other-committee": suggest("`forgetbond committee trust` changes that"),
  "backup-names-other-sites": suggest("`forgetbond provider init` changes them"),
  "backup-added-keys": suggest("to sign with it, pass --account"),
  // The note goes on with the path of a folder.
  "backup-has-other-receipts": () => "run `forgetbond import` on",
};

const EVIDENCE: Advice = {
  "summary-given-as-bundle": suggest(
    "give the bundle's .json file, and the summary with --summary",
  ),
  "bundle-from-other-deployment": (_, { contract, chainId }) =>
    `The bundle names the contract at ${String(contract)} on chain ${String(chainId)}, which is not what --chain-id or --contract asks for.`,
  "bundle-from-other-chain": suggest("point --rpc-url at a node of that chain"),
  "bundle-too-large": suggest(({ lastPayoutBlock }) => {
    const step = "end it at an earlier block with --as-of";
    if (lastPayoutBlock === undefined) return step;
    return `${step}, such as ${String(lastPayoutBlock)}, that of the last payout`;
  }),
  "no-evidence-yet": suggest("see `forgetbond status`"),
};

export const TOOLS_ADVICE: Advice = {
  ...SHEETS,
  ...BULK_REGISTRATION,
  ...BACKUPS,
  ...EVIDENCE,
  "index-skipped-blocks": (_, { firstRead }) =>
    `--from-block left out the blocks before ${String(firstRead)}, so violations may be missing. Give it the contract's first block, or 0, to read them.`,
};
