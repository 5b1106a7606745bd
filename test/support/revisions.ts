import { readFileSync } from "node:fs";
import { join } from "node:path";

const FORMATS = join(__dirname, "..", "fixtures", "formats");

/** The creation code of each released revision, as it was built then. */
export const releasedCode = (revision) =>
  readFileSync(join(FORMATS, { 1: "0.1", 2: "0.2" }[revision], "contract.hex"), "utf8");
