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

type Seen = Pick<Standing, "lastLook" | "foundAt" | "isWatched" | "missed">;

/** A watcher that cron runs every hour counts as running. */
const WATCHER_PAUSE = 75 * MINUTE;

export async function readSeen(
  { db }: Session,
  { id, terms }: ItemRecord,
  position: Position,
  checks: CheckStatus[],
): Promise<Seen> {
  const { stage, item } = position;
  const isOver = hasRunOut(position);
  if (stage !== "due" && !isOver) return {};

  const stored = await looksAt(db, id);
  // A provider knows when its own check runs, and can have the content offline just then.
  const ownChecks = checks.filter(({ requester }) => requester === terms.owner);
  const from = isOver ? Math.max(windowOpensAt(terms, position), item.paidAt + 1) : item.dueAt;
  const looks = allLooks(stored, await lastProbeOf(db, id), ownChecks).filter(
    ({ at }) => at >= from && at < item.closesAt,
  );
  const lastLook = looks.findLast(({ verdict }) => verdict !== "inconclusive") ?? looks.at(-1);
  const foundAt = looks.findLast(({ verdict }) => verdict === "found")?.at;
  const seen = { ...(lastLook && { lastLook }), ...(foundAt !== undefined && { foundAt }) };
  if (!isOver) {
    return { ...seen, isWatched: await hasDaemonRun(db, id, wallClock() - WATCHER_PAUSE) };
  }

  const missed = missedIn(terms, position, stored);
  // Nobody expects a provider's home to watch.
  const isProviders = (await sitesOf(db, terms.provider)).origins.length > 0;
  const wasChecked = checks.some(({ gone }) => gone > 0);
  const isExcused = missed === "unwatched" && (isProviders || wasChecked);
  return missed && !isExcused ? { ...seen, missed } : seen;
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
    if (verdict === "gone" || verdict === "inconclusive")
      looks.push({ at: check.openedAt, verdict });
  }
  return looks.sort((a, b) => a.at - b.at);
}
