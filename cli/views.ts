/** Results as lines for people. */
import type { CommitteeStatus, ItemStatus, ProbeResult, ProviderStatus } from "../src";
import { formatAmount, formatRatio } from "../src/protocol/amounts";
import { shortId } from "../src/protocol/ids";
import { ruleRows } from "../src/protocol/rule";
import { plural } from "../src/protocol/text";
import { formatTime } from "../src/protocol/times";
import { table, wrap } from "./output";

/** Where an item stands and what comes next. */
export function itemBrief(headline: string, item: ItemStatus): string[] {
  const next = item.next.length > 0 ? ["Next:", ...item.next.map((step) => `  ${step}`)] : [];
  return [headline, ...wrap(item.summary), ...next];
}

export function itemDetails(item: ItemStatus): string[] {
  const payouts = item.maxPayouts > 1 ? `, up to ${item.maxPayouts} times` : "";
  const facts = table([
    ["id", item.id],
    ["url", item.url],
    ...(item.prefix ? [["site-wide", item.prefix]] : []),
    ...(item.batch ? [["batch", item.batch]] : []),
    ["owner", item.owner],
    ["provider", item.provider],
    ["committee", item.committee],
    ["penalty", formatAmount(item.penalty) + payouts],
    ["expires", formatTime(item.expiry)],
    ...(item.condition ? [["or", item.condition.description]] : []),
    ["due", `${formatTime(item.dueAt)} to ${formatTime(item.closesAt)}`],
  ]);
  const rule = item.rule
    ? ["", "Its privacy rule:", ...table([...ruleRows(item.rule), ["hash", item.rule.hash]])]
    : [];
  return [...itemBrief(`Item ${shortId(item.id)} is ${item.state}.`, item), "", ...facts, ...rule];
}

function stateInBrief({ state, payouts, debt, missed }: ItemStatus): string {
  if (payouts > 0 && debt > 0n) return `${state} (debt)`;
  return missed ? `${state} (${missed})` : state;
}

export function itemRows(items: ItemStatus[]): string[] {
  const rows = items.map((item) => [
    shortId(item.id),
    stateInBrief(item),
    formatTime(item.expiry),
    formatAmount(item.penalty),
    item.url,
  ]);
  return table([["ID", "STATE", "EXPIRES", "PENALTY", "URL"], ...rows], "");
}

export function providerLines(status: ProviderStatus, record: string[][] = []): string[] {
  const relief =
    status.relief > 0n ? `, of which ${formatAmount(status.relief)} no longer counts` : "";
  const rows = [
    ["provider", status.provider],
    ["reserve", `${formatAmount(status.reserve)} at a ratio of ${formatRatio(status.ratio)}`],
    ["exposure", formatAmount(status.exposure) + relief],
    ["required", formatAmount(status.required)],
    ["withdrawable", formatAmount(status.withdrawable)],
  ];
  if (status.origins.length > 0) rows.push(["origins", status.origins.join(" ")]);
  if (status.tombstones.length > 0) rows.push(["tombstones", status.tombstones.join(" ")]);
  if (status.prefixes.length > 0) rows.push(["site-wide", status.prefixes.join(" ")]);
  if (status.debt === 0n) return table([...rows, ...record]);

  rows.push(["debt", `${formatAmount(status.debt)} to ${plural(status.creditors, "creditor")}`]);
  const lacking = status.debt - status.reserve;
  const first = lacking > 0n ? `deposit ${formatAmount(lacking)} and ` : "";
  return [
    ...table([...rows, ...record]),
    `To confirm or withdraw again, it must ${first}run: forgetbond provider repay`,
  ];
}

export function committeeLines(status: CommitteeStatus): string[] {
  const members = status.members.map((member, seat) => [
    seat === 0 ? "members" : "",
    status.unlisted.includes(member) ? `${member} (has not run \`oracle init\`)` : member,
  ]);
  return table([
    ["committee", status.committee],
    ["threshold", `${status.threshold} of ${status.members.length}`],
    ["fee", `${formatAmount(status.fee)} a report`],
    ["trusted", status.trusted ? "yes" : "no"],
    ...members,
  ]);
}

export function probeLines({ verdict, reason, trail }: ProbeResult): string[] {
  const { hops, match, control, cache } = trail;
  const rows = hops.map(({ via, status, url }) => [via ?? "request", `${status ?? "---"} ${url}`]);
  if (match?.kind === "image") rows.push(["match", `picture, ${match.distance} of 256 bits apart`]);
  if (match?.kind === "text") rows.push(["match", `text, ${Math.floor(100 * match.share)}% there`]);
  if (match?.kind === "exact") {
    rows.push(["match", match.isMatch ? "the same bytes" : "other bytes"]);
  }
  if (control) rows.push(["control", `${control.status ?? "---"} ${control.url}`]);
  for (const [name, value] of Object.entries(cache?.headers ?? {})) {
    rows.push(["cache", `${name}: ${value}`]);
  }
  return [`${verdict}: ${reason}`, ...table(rows)];
}
