/** Writes the generated pages of the manual. */
import { writeFileSync } from "node:fs";
import { generatePages } from "./docs/pages";

async function writePages(): Promise<void> {
  for (const { path, text } of await generatePages()) writeFileSync(path, text);
}

void writePages();
