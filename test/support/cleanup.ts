import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** Collects things to stop, and stops them in reverse order when the `hook` runs. */
export function cleanups(hook = after) {
  const steps = [];
  hook(async () => {
    while (steps.length > 0) await steps.pop()();
  });
  const defer = (step) => void steps.push(step);
  defer.folder = () => {
    const folder = mkdtempSync(join(tmpdir(), "forgetbond-test-"));
    defer(() => rmSync(folder, { recursive: true, force: true }));
    return folder;
  };
  return defer;
}
