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

type Answer = (QuietOutcome & { sighting: Sighting }) | undefined;

/** Asks, and notes the question as open until a clear answer comes. The run can be cut short meanwhile. */
export async function withQuestionNoted(
  run: ItemRun,
  { now, sightings }: { now: number; sightings: Sighting[] },
  ask: () => Promise<Answer>,
): Promise<Answer> {
  const { state } = run.jobRun;
  const { openQuestionAt, askedPlace } = state;
  state.openQuestionAt = now;
  state.askedPlace = indexOfPlace(run, sightings[0]);
  const answer = await ask();
  state.askedPlace = answer ? indexOfPlace(run, answer.sighting) : askedPlace;
  const isOpen = answer && (answer.verdict === "unanswered" || answer.reports.found > 0);
  if (!isOpen) state.openQuestionAt = openQuestionAt;
  return answer;
}

function indexOfPlace({ record }: ItemRun, sighting: Sighting | undefined): number | undefined {
  const index = sightingsOf(record.opening).findIndex(
    ({ url, place }) => url === sighting?.url && place === sighting.place,
  );
  return index > 0 ? index : undefined;
}

/** The oracles keep findings by item, so the place that they have seen already will do to ask with. */
export function askedPlaceOf({ record, jobRun }: ItemRun): Sighting[] {
  const { askedPlace = 0 } = jobRun.state;
  return sightingsOf(record.opening).slice(askedPlace, askedPlace + 1);
}
