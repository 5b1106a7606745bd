/** What to do at a terminal about the devnet and the client. */
import type { Advice } from "../../src/base/advice";

export const LOCAL_ADVICE: Advice = {};
