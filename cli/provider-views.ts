/** A provider's books as lines for people. */
import type { ProviderStatus } from "../src";
import { plural } from "../src/base/text";
import { missingForDebts } from "../src/core/reserve/repay";
import { FULL_RATIO, formatAmount, formatRatio } from "../src/protocol/amounts";
import { table } from "./output";

export function providerLines(status: ProviderStatus, record: string[][] = []): string[] {
  const relief =
    status.relief > 0n ? `, of which ${formatAmount(status.relief)} no longer counts` : "";
  const rows = [
    ["provider", status.provider],
    ["reserve", `${formatAmount(status.reserve)} at a ratio of ${formatRatio(status.ratio)}`],
    ["exposure", formatAmount(status.exposure) + relief],
    ["floor", formatAmount(status.floor)],
    ["required", formatAmount(status.required)],
    ["withdrawable", formatAmount(status.withdrawable)],
    ["guaranteed", describeShare(status)],
  ];
  if (status.origins.length > 0) rows.push(["origins", status.origins.join(" ")]);
  if (status.tombstones.length > 0) rows.push(["tombstones", status.tombstones.join(" ")]);
  if (status.prefixes.length > 0) rows.push(["site-wide", status.prefixes.join(" ")]);
  if (status.debt === 0n) return table([...rows, ...record]);

  rows.push(["debt", `${formatAmount(status.debt)} to ${plural(status.creditors, "creditor")}`]);
  const missing = missingForDebts(status);
  const first = missing > 0n ? `deposit ${formatAmount(missing)} and ` : "";
  return [
    ...table([...rows, ...record]),
    `To confirm or withdraw again, it must ${first}run: forgetbond provider repay`,
  ];
}

/** Tells a provider what its ratio means to owners. */
export function explainRatio({ ratio, guaranteedShare }: ProviderStatus): string {
  const start = `At a ratio of ${formatRatio(ratio)},`;
  if (guaranteedShare === FULL_RATIO) {
    return `${start} owners are certain of every penalty in full.`;
  }
  if (guaranteedShare === 0) {
    return `${start} this contract guarantees owners nothing; only --ratio 100 does, or a newly deployed contract.`;
  }
  return `${start} owners are certain of ${formatRatio(guaranteedShare)} of each penalty at once, and what your reserve cannot pay of the rest becomes your debt. A higher --ratio guarantees more.`;
}

function describeShare({ guaranteedShare, reducedShare }: ProviderStatus): string {
  if (guaranteedShare === 0) return "nothing, since this contract sets no share aside";
  const share = `${formatRatio(guaranteedShare)} of each penalty`;
  if (reducedShare === guaranteedShare) return share;
  return `${share}, and ${formatRatio(reducedShare)} once an item is reduced`;
}
