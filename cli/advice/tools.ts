/** What to do at a terminal about spreadsheets, evidence, backups and the index. */
import type { Advice } from "../../src/base/advice";

export const TOOLS_ADVICE: Advice = {};
