import { join } from "node:path";

/** The checkout. */
export const ROOT = join(__dirname, "..");
/** The command line, once it is built. */
export const BINARY = join(ROOT, "dist", "cli", "main.js");
