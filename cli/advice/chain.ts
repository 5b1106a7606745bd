/** What to do at a terminal about the node, the database, files and keys. */
import type { Advice } from "../../src/base/advice";

export const CHAIN_ADVICE: Advice = {};
