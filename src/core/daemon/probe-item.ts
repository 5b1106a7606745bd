import { type Advice, adviseOn } from "../../base/advice";
import type { FetchOptions } from "../../infrastructure/http/connections";
import {
  type PlacesOptions,
  type PostResult,
  probePlaces,
} from "../../infrastructure/probe/places";
import { probeSighting } from "../../infrastructure/probe/sighting";
import {
  type HintedResult,
  type ProbeResult,
  withAdvice,
} from "../../infrastructure/probe/verdict";
import type { Place } from "../../protocol/places";
import type { Sighting } from "../../protocol/sighting";
import type { Daemon } from "./daemon";

export interface ProbeItemOptions extends Pick<FetchOptions, "signal" | "lane"> {
  /** For a site that turns away the first request of each burst. */
  askAgainIfGone?: boolean;
  /** For the result's `reason`. Default: the operator's, which the log always gets. */
  advice?: Advice;
}

/** Probes one place of an item. Every role judges as an oracle does, which trusts nobody's fingerprint. */
export function probeItem(
  daemon: Daemon,
  item: string,
  sighting: Sighting,
  options: ProbeItemOptions = {},
): Promise<ProbeResult> {
  return probeAndLog(daemon, item, options, (fetching) => probeSighting(sighting, fetching));
}

/** Probes all of an item's places, in the given order, for one verdict. */
export function probeAllPlaces(
  daemon: Daemon,
  item: string,
  places: Place[],
  { stopAtFirst, ...options }: ProbeItemOptions & Pick<PlacesOptions, "stopAtFirst">,
): Promise<PostResult> {
  return probeAndLog(daemon, item, options, (fetching) =>
    probePlaces(places, { ...fetching, stopAtFirst }),
  );
}

async function probeAndLog(
  { session, log, metrics }: Daemon,
  item: string,
  { askAgainIfGone, advice = session.advice, ...fetching }: ProbeItemOptions,
  probe: (options: PlacesOptions) => Promise<HintedResult>,
): Promise<PostResult> {
  const options = { ...session.fetching, ...fetching, untrusted: true };
  let result = await probe(options);
  if (askAgainIfGone && result.verdict === "gone") result = await probe(options);
  const { verdict } = result;
  const reason = adviseOn(session.advice, result.reason, result.hint);
  log.info({ item, verdict, reason }, "probed");
  metrics.events.inc({ event: `probe-${verdict}` });
  return withAdvice(result, advice);
}
