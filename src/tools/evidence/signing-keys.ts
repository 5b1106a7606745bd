/** The keys that members had named to sign for them when their reports were filed. */
import { zeroPadValue } from "ethers";
import type { Rules } from "../../protocol/revisions";
import { type ChainEvent, type LogPosition, isBefore, named, topicOf } from "./events";
import type { Scan, Source } from "./source";

export type Naming = ChainEvent<"SigningKeySet">;

/** The last event before a position by which a member named a key, or took one back. */
export type FindNaming = (member: string, position: LogPosition) => Promise<Naming | undefined>;

/** It reads logs and no state, so that a key which the deployer planted counts for nothing. */
export function namingFinder(source: Source, address: string, rules: Rules): FindNaming {
  const scans = new Map<string, Scan>();
  return async (member, position) => {
    if (!rules.has("signing keys")) return undefined;
    const topics = [topicOf("SigningKeySet"), zeroPadValue(member, 32)];
    const scan = scans.get(member) ?? source.scan({ address, topics });
    scans.set(member, scan);
    const logs = await scan.until(([oldest]) => !!oldest && isBefore(oldest, position));
    const earlier = logs.filter((log) => isBefore(log, position));
    return named(await source.decode(earlier.slice(-1)), "SigningKeySet")[0];
  };
}
