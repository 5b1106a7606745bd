/** Collecting reports after the claim window has closed. */
import type { Session } from "../../../core/session/session";
import { type Sighting, sightingsOf } from "../../../protocol/sighting";
import { type QuietOptions, askAboutAny } from "../quiet";
import type { Dossier } from "./dossier";

interface LateOptions extends Omit<QuietOptions, "sighting"> {
  mayAsk?: boolean;
  /** The place to ask with. Default: the first. */
  sightings?: Sighting[];
}

/**
 * Adds the reports that were posted in checks, and then those that the members have kept. An oracle
 * keeps them by item, so any one place will do to ask with.
 */
export async function collectLate(
  session: Session,
  dossier: Dossier,
  { mayAsk = true, sightings, ...options }: LateOptions,
): Promise<void> {
  await dossier.addPosted();
  if (dossier.hasProofFor(options.mandate) || !mayAsk) return;
  await askAboutAny(
    session,
    dossier,
    sightings ?? sightingsOf(dossier.record.opening).slice(0, 1),
    options,
  );
}
