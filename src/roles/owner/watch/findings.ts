/** What the oracles may have found and kept for an item, although their answers did not arrive. */
import type { ItemSnapshot } from "../../../core/item/snapshot";
import type { Rules } from "../../../protocol/revisions";
import { type Sighting, sightingsOf } from "../../../protocol/sighting";
import type { QuietOutcome } from "../quiet";
import type { ItemRun } from "./state";

/** Whether the content was seen, or may have been, so lately that reports of it could still be filed. */
export function mayHaveFindings(
  rules: Rules,
  { jobRun }: ItemRun,
  { now, item }: ItemSnapshot,
): boolean {
  if (rules.filingPeriod === 0) return false;
  const { foundAt = -1, openQuestionAt = -1 } = jobRun.state;
  const earliest = Math.max(item.dueAt, now - rules.reportLifetime(true));
  return Math.max(foundAt, openQuestionAt) >= earliest;
}

/** Notes a question about content that the watcher did not see gone. */
export function noteQuestion(
  { record, jobRun: { state } }: ItemRun,
  { verdict, reports, sighting }: QuietOutcome & { sighting: Sighting },
  now: number,
): void {
  const index = sightingsOf(record.opening).findIndex(
    ({ url, place }) => url === sighting.url && place === sighting.place,
  );
  state.askedPlace = index > 0 ? index : undefined;
  if (verdict === "unanswered" || reports.found > 0) state.openQuestionAt = now;
}

/** The oracles keep findings by item, so the place that they have seen already will do to ask with. */
export function askedPlaceOf({ record, jobRun }: ItemRun): Sighting[] {
  const { askedPlace = 0 } = jobRun.state;
  return sightingsOf(record.opening).slice(askedPlace, askedPlace + 1);
}
