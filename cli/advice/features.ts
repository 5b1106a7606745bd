/** What to do at a terminal about policies and degradation. */
import type { Advice } from "../../src/base/advice";

export const FEATURES_ADVICE: Advice = {};
