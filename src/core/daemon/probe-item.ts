import { type Advice, adviseOn } from "../../base/advice";
import type { FetchOptions } from "../../infrastructure/http/connections";
import { probeSighting } from "../../infrastructure/probe/sighting";
import {
  type HintedResult,
  type ProbeResult,
  withAdvice,
} from "../../infrastructure/probe/verdict";
import type { Sighting } from "../../protocol/opening";
import type { Daemon } from "./daemon";

export interface ProbeItemOptions extends Pick<FetchOptions, "signal" | "lane"> {
  /** For a site that turns away the first request of each burst. */
  askAgainIfGone?: boolean;
  /** For the result's `reason`. Default: the operator's, which the log always gets. */
  advice?: Advice;
}

/** Probes for an item. Every role judges as an oracle does, which trusts nobody's fingerprint. */
export async function probeItem(
  { session, log, metrics }: Daemon,
  item: string,
  sighting: Sighting,
  { askAgainIfGone, advice = session.advice, ...fetching }: ProbeItemOptions = {},
): Promise<ProbeResult> {
  const probe = (): Promise<HintedResult> =>
    probeSighting(sighting, { ...session.fetching, ...fetching, untrusted: true });
  let result = await probe();
  if (askAgainIfGone && result.verdict === "gone") result = await probe();
  const { verdict } = result;
  const reason = adviseOn(session.advice, result.reason, result.hint);
  log.info({ item, verdict, reason }, "probed");
  metrics.events.inc({ event: `probe-${verdict}` });
  return withAdvice(result, advice);
}
