import { readFileSync } from "node:fs";

/** A file from the package's `policy/` folder. */
export function readShipped(name: string): string {
  // By the package's own name, which works from the source and from dist/ alike.
  return readFileSync(require.resolve(`forgetbond/policy/${name}`), "utf8");
}
