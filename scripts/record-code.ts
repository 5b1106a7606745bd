/**
 * Records the compiled contract as the latest revision: the entry by which evidence recognises it,
 * and the sample of its creation code. A revision that has been released must never be recorded
 * again, since its deployments would no longer be recognised.
 */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { format, resolveConfig } from "prettier";
import { describeBuild } from "./evidence/built-code";
import { ROOT } from "./paths";

const SAMPLE = join(ROOT, "test", "fixtures", "formats", "0.8", "contract.hex");

async function main(): Promise<void> {
  const { release, creationCode } = describeBuild();
  const { revision } = release;
  const filepath = join(ROOT, "src", "tools", "evidence", "releases", `revision-${revision}.ts`);
  const source = `/** Written by scripts/record-code.ts from the compiled contract. */
    import type { Release } from "./release";

    export const REVISION_${revision}: Release = ${JSON.stringify(release)};`;
  writeFileSync(filepath, await format(source, { ...(await resolveConfig(filepath)), filepath }));
  writeFileSync(SAMPLE, creationCode);
}

void main();
