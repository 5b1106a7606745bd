import type { FetchOptions } from "../probe/fetch/connections";
import { probeSighting } from "../probe/sighting";
import type { ProbeResult } from "../probe/verdict";
import type { Sighting } from "../protocol/opening";
import type { Daemon } from "./daemon";

/** Probes for an item. Every role judges as an oracle does, which trusts nobody's fingerprint. */
export async function look(
  { session, log, metrics }: Daemon,
  item: string,
  sighting: Sighting,
  fetching: Pick<FetchOptions, "signal" | "lane"> = {},
): Promise<ProbeResult> {
  const result = await probeSighting(sighting, {
    ...session.fetching,
    ...fetching,
    untrusted: true,
  });
  const { verdict, reason } = result;
  log.info({ item, verdict, reason }, "probed");
  metrics.events.inc({ event: `probe-${verdict}` });
  return result;
}
