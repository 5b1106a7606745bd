import type { FetchOptions } from "../../infrastructure/http/connections";
import { probeSighting } from "../../infrastructure/probe/sighting";
import type { ProbeResult } from "../../infrastructure/probe/verdict";
import type { Sighting } from "../../protocol/opening";
import type { Daemon } from "./daemon";

export interface LookOptions extends Pick<FetchOptions, "signal" | "lane"> {
  /** For a site that turns away the first request of each burst. */
  askAgainIfGone?: boolean;
}

/** Probes for an item. Every role judges as an oracle does, which trusts nobody's fingerprint. */
export async function look(
  { session, log, metrics }: Daemon,
  item: string,
  sighting: Sighting,
  { askAgainIfGone, ...fetching }: LookOptions = {},
): Promise<ProbeResult> {
  const probe = (): Promise<ProbeResult> =>
    probeSighting(sighting, { ...session.fetching, ...fetching, untrusted: true });
  let result = await probe();
  if (askAgainIfGone && result.verdict === "gone") result = await probe();
  const { verdict, reason } = result;
  log.info({ item, verdict, reason }, "probed");
  metrics.events.inc({ event: `probe-${verdict}` });
  return result;
}
