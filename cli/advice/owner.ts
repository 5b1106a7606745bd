/** What to do at a terminal about items, registering and claiming. */
import type { Advice } from "../../src/base/advice";

export const OWNER_ADVICE: Advice = {};
