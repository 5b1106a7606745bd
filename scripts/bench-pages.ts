/**
 * How many saved pages register without a quote, and whether any is found after its article is gone.
 * The folder holds each page as NAME.html, and the text of its article as NAME.txt.
 */
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { reportMisses } from "./misses";
import { type Outcome, tryPage } from "./pages/trial";

const LEAST_REGISTERED = 0.9;

function print(line: string): void {
  process.stdout.write(`${line}\n`);
}

async function main(): Promise<void> {
  const [folder] = parseArgs({ allowPositionals: true }).positionals;
  if (folder === undefined) {
    process.stderr.write("Usage: npm run bench:pages -- FOLDER\n");
    process.exitCode = 2;
    return;
  }
  const names = readdirSync(folder)
    .filter((file) => file.endsWith(".html"))
    .map((file) => file.slice(0, -".html".length));

  const outcomes: Outcome[] = [];
  for (const name of names) {
    const page = readFileSync(join(folder, `${name}.html`), "utf8");
    const article = readFileSync(join(folder, `${name}.txt`), "utf8");
    const { outcome, detail } = await tryPage(page, article);
    if (outcome !== "right") print(`${name}: ${outcome}. ${detail}`);
    outcomes.push(outcome);
  }

  const count = (outcome: Outcome): number => outcomes.filter((it) => it === outcome).length;
  const registered = names.length - count("refused");
  print(`Registered without a quote, and accepted by a provider: ${registered} of ${names.length}`);
  print(`Found after the article was removed: ${count("false found")}`);
  print(`Not found in the article's text alone: ${count("diluted")}`);
  reportMisses([
    ...(registered >= LEAST_REGISTERED * names.length && registered > 0 ? [] : ["90% registered"]),
    ...(count("false found") === 0 ? [] : ["no false found"]),
  ]);
}

void main();
