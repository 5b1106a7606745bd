/** What is known of an item's content from the time in which it was due. */
import type { Verdict } from "../protocol/report";
import type { ItemRecord } from "../protocol/request";
import { MINUTE, wallClock } from "../protocol/times";
import type { Session } from "../session/session";
import { hasDaemonRun } from "../store/clocks";
import { type Looks, looksAt } from "../store/looks";
import { type LastProbe, lastProbeOf } from "../store/probes";
import { sitesOf } from "../store/sites";
import { type CheckStatus, isRunning, verdictOfCheck } from "./check";
import { hasRunOut, missedIn, windowOpensAt } from "./missed";
import type { Position } from "./position";
import type { Look, Standing } from "./standing";

type Seen = Pick<Standing, "lastLook" | "unclearAt" | "foundAt" | "isWatched" | "missed">;

/** A watcher that cron runs every hour counts as running. */
const WATCHER_PAUSE = 75 * MINUTE;

export async function readSeen(
  { db }: Session,
  { id, terms, opening }: ItemRecord,
  position: Position,
  checks: CheckStatus[],
): Promise<Seen> {
  const { stage, item, condition } = position;
  const isOver = hasRunOut(position);
  // Under these conditions, an item can have been due and be so no longer.
  const comesAndGoes = condition?.kind === "weekly" || condition?.kind === "inactivity";
  const mayHaveBeenDue = stage === "due" || isOver || (comesAndGoes && item.state === "active");
  if (!mayHaveBeenDue) return {};

  const stored = await looksAt(db, id);
  // A provider knows when its own check runs. And the chain hides which place a check was about.
  const ownChecks = checks.filter((it) => it.requester === terms.owner && !opening.prefix);
  const opensAt = isOver || comesAndGoes ? windowOpensAt(terms, position) : item.dueAt;
  const looks = allLooks(stored, await lastProbeOf(db, id), ownChecks).filter(
    ({ at }) => at >= opensAt && at > item.paidAt && at < item.closesAt,
  );
  const foundAt = looks.findLast(({ verdict }) => verdict === "found")?.at;
  const found = foundAt === undefined ? {} : { foundAt };
  if (stage === "due") {
    const isWatched = await hasDaemonRun(db, id, wallClock() - WATCHER_PAUSE);
    return { ...lastOf(looks.filter(({ at }) => at >= item.dueAt)), ...found, isWatched };
  }
  if (!isOver) return found;

  const missed = missedIn(terms, position, stored);
  // Nobody expects a provider's home to watch.
  const isProviders = (await sitesOf(db, terms.provider)).origins.length > 0;
  const wasChecked = checks.some(({ gone }) => gone > 0);
  const isExcused = missed === "unwatched" && (isProviders || wasChecked);
  return { ...lastOf(looks), ...found, ...(missed && !isExcused && { missed }) };
}

function lastOf(looks: Look[]): Pick<Seen, "lastLook" | "unclearAt"> {
  const lastLook = looks.findLast(({ verdict }) => verdict !== "inconclusive");
  const last = looks.at(-1);
  return {
    ...(lastLook && { lastLook }),
    ...(last && last !== lastLook && { unclearAt: last.at }),
  };
}

/** The oracles' answer, in the form of this home's own probes. */
export function oraclesProbe(at: number, verdict: Verdict): LastProbe {
  const reasons = {
    found: "The oracles found the content.",
    gone: "The oracles saw that the content is gone.",
    inconclusive: "The oracles could not tell.",
  };
  return { at, verdict, reason: reasons[verdict] };
}

/** Oldest first. Within one second, the last probe counts as the later, and a check as later still. */
function allLooks(stored: Looks, probe: LastProbe | undefined, checks: CheckStatus[]): Look[] {
  const looks: Look[] = [];
  if (stored.goneAt !== undefined) looks.push({ at: stored.goneAt, verdict: "gone" });
  if (stored.foundAt !== undefined) looks.push({ at: stored.foundAt, verdict: "found" });
  // A clear probe counts only if it was stored as a look, that is, if the item was due then.
  const isLook = looks.some(({ at, verdict }) => at === probe?.at && verdict === probe.verdict);
  if (probe && (isLook || probe.verdict === "inconclusive")) {
    looks.push({ at: probe.at, verdict: probe.verdict });
  }
  for (const check of checks.filter((it) => !isRunning(it))) {
    const verdict = verdictOfCheck(check);
    // A check that found the content has paid, and that is told as a payout.
    if (verdict === "gone" || verdict === "inconclusive") {
      looks.push({ at: check.openedAt, verdict });
    }
  }
  return looks.sort((a, b) => a.at - b.at);
}
