/** What to do at a terminal about consent. */
import type { Advice } from "../../src/base/advice";

export const CONSENT_ADVICE: Advice = {};
