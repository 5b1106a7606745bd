/** What to do at a terminal about providers, oracles, probes and daemons. */
import type { Advice } from "../../src/base/advice";

export const PROVIDER_ADVICE: Advice = {};
