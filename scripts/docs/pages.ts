/** The pages of the manual that are generated from the code. */
import { join } from "node:path";
import { format, resolveConfig } from "prettier";
import { ROOT } from "../paths";
import { commandReference } from "./commands";
import { errorReasons } from "./error-reasons";

export interface Page {
  path: string;
  text: string;
}

export async function generatePages(): Promise<Page[]> {
  return [
    await page("commands.md", commandReference()),
    await page("error-reasons.md", errorReasons()),
  ];
}

async function page(name: string, markdown: string): Promise<Page> {
  const path = join(ROOT, "docs", "reference", name);
  const style = await resolveConfig(path);
  return { path, text: await format(markdown, { ...style, filepath: path }) };
}
