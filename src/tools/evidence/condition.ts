/** An item's condition: its events, and what it said at a given moment. */
import { type Log, zeroPadValue } from "ethers";
import { DAY, HOUR, MINUTE } from "../../base/time";
import {
  AttestedEvent__factory,
  Inactivity__factory,
  OnDemand__factory,
} from "../../infrastructure/chain/generated";
import { type ConditionKind, decodeCondition } from "../../protocol/condition";
import type { ItemRecord } from "../../protocol/request";
import { type Terms, hasCondition } from "../../protocol/terms";
import { checkInTime, decodeWithActions } from "./actions";
import type { ConditionFacts } from "./bundle";
import type { KnownCode } from "./code";
import { type ChainEvent, named, topicOf } from "./events";
import { type Source, missingLogs } from "./source";

const WEEK_HOURS = 168;

/** Reads the condition's state now. The function that it returns finds the logs behind that. */
export async function prepareConditionLogs(
  source: Source,
  { id, terms }: ItemRecord,
  code: KnownCode,
): Promise<() => Promise<Log[]>> {
  const { condition: address, conditionData: data, owner } = terms;
  const { rpc } = source.node;
  const head = source.head.number;
  const at = { blockTag: head };
  const ownerTopic = zeroPadValue(owner, 32);
  const exactly = (count: number, topics: (string | string[])[]) => async (): Promise<Log[]> => {
    const logs = await source.scan({ address, topics }).until(({ length }) => length >= count);
    if (logs.length !== count) throw missingLogs();
    return logs;
  };

  const condition = conditionFacts(terms, code, []);
  if (condition?.kind === "on-demand") {
    const revokedAt = await OnDemand__factory.connect(address, rpc).revokedAt(owner, id, at);
    return exactly(revokedAt ? 1 : 0, [topicOf("Revoked"), ownerTopic, id]);
  }
  if (condition?.kind === "event") {
    const tally = await AttestedEvent__factory.connect(address, rpc).tallies(data, at);
    const count = Number(tally.attestations) + (tally.happenedAt ? 1 : 0);
    return exactly(count, [[topicOf("Attested"), topicOf("Happened")], data]);
  }
  if (condition?.kind !== "inactivity") return () => Promise.resolve([]);

  // A check-in from before the item's own start changes nothing.
  const { start } = condition;
  const latest = Number(await Inactivity__factory.connect(address, rpc).checkedInAt(owner, at));
  // One that was signed before the start can still be logged after it.
  const canBeLoggedLater = latest > 0 && code.rules.has("actions by signature");
  return async () => {
    if (latest <= start && !canBeLoggedLater) return [];
    const all = await source
      .scan({ address, topics: [topicOf("CheckedIn"), ownerTopic] })
      .until(async (_logs, reached) => (await source.timeOf(Math.min(reached, head))) <= start);
    const logs: Log[] = [];
    for (const log of all) if ((await source.timeOf(log.blockNumber)) > start) logs.push(log);
    const [last] = await decodeWithActions(source, code.rules, logs.slice(-1));
    const isLatest = last
      ? (checkInTime(last) ?? Math.min(latest, last.time)) === latest
      : latest <= start;
    if (!isLatest) throw missingLogs();
    return logs;
  };
}

export function conditionFacts(
  terms: Terms,
  { conditions }: KnownCode,
  events: ChainEvent[],
): ConditionFacts | null {
  if (!hasCondition(terms)) return null;
  const known = Object.entries(conditions) as [ConditionKind, string][];
  const kind = known.find(([, address]) => address === terms.condition)?.[0];
  if (kind === "on-demand" || kind === "event") {
    return {
      kind,
      metAt: named(events, kind === "event" ? "Happened" : "Revoked")[0]?.time ?? null,
    };
  }
  const condition = kind && decodeCondition(kind, terms.conditionData, undefined);
  if (condition?.kind === "inactivity") {
    return { kind: "inactivity", start: condition.start, period: condition.period };
  }
  if (condition?.kind !== "weekly") return { kind: "unknown" };
  const marks = condition.hours.offline.map((isOffline) => (isOffline ? "x" : " ")).join("");
  const offline = [...marks.matchAll(/x+/g)].map((span): [number, number] => [
    span.index,
    span.index + span[0].length,
  ]);
  return { kind: "weekly", offline, offset: condition.hours.offset };
}

/**
 * Mirrors each condition's `expiresAt`, at `time` and after these events. Zero means never, and
 * undefined that it cannot be told.
 */
export function conditionTime(
  condition: ConditionFacts | null,
  events: ChainEvent[],
  time: number,
): number | undefined {
  switch (condition?.kind) {
    case "on-demand":
      return named(events, "Revoked")[0]?.time ?? 0;
    case "event":
      return named(events, "Happened")[0]?.time ?? 0;
    case "inactivity": {
      const last = named(events, "CheckedIn").at(-1);
      const since = last ? checkInTime(last) : 0;
      return since === undefined ? undefined : Math.max(since, condition.start) + condition.period;
    }
    case "unknown":
      return undefined;
    case "weekly": {
      const isOffline = (hour: number): boolean =>
        condition.offline.some(([from, to]) => from <= hour % WEEK_HOURS && hour % WEEK_HOURS < to);
      // Unix time began on a Thursday.
      const sinceMonday = time + 3 * DAY + condition.offset * MINUTE;
      let hour = Math.floor(sinceMonday / HOUR);
      while (!isOffline(hour)) hour++;
      while (isOffline(hour - 1)) hour--;
      return time + hour * HOUR - sinceMonday;
    }
    default:
      return 0;
  }
}
