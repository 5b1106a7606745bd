/** Results as lines for people. */
import type { CommitteeStatus, ProbeResult } from "../src";
import { formatAmount } from "../src/protocol/amounts";
import { table } from "./output";

export function committeeLines(status: CommitteeStatus): string[] {
  const members = status.members.map((member, seat) => [
    seat === 0 ? "members" : "",
    member + remarkOn(member, status),
  ]);
  return table([
    ["committee", status.committee],
    ["threshold", `${status.threshold} of ${status.members.length}`],
    ["fee", `${formatAmount(status.fee)} a report`],
    ["trusted", status.trusted ? "yes" : "no"],
    ...members,
  ]);
}

function remarkOn(member: string, { unlisted, outdated }: CommitteeStatus): string {
  if (unlisted.includes(member)) return " (has not run `oracle init`)";
  return outdated?.includes(member) ? " (judges only what an earlier release can)" : "";
}

export function probeLines({ verdict, reason, trail, places = [] }: ProbeResult): string[] {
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
  const each = places.map((place) => [place.verdict, place.url]);
  const list = each.length > 0 ? ["Each place:", ...table(each)] : [];
  return [`${verdict}: ${reason}`, ...table(rows), ...list];
}
