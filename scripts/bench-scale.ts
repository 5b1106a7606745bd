/**
 * Measures the built daemons on Linux, and exits with 1 if a target is missed. `--only` picks among
 * the parts, with commas between them, and `--json` prints one document in place of the tables.
 *
 *   part        what it measures                          a quicker run
 *   daemons     what many stored items cost               --sizes 10000,100000
 *   api         a burst of requests, acknowledged         --requests 500
 *   claims      one quiet claim
 *   promises    a steady load, promised, and a flood      --seconds 10
 *   violations  `watch` claiming many at once             --violations 100
 *   import      a file of receipts                        --receipts 1000 --baseline-receipts 100
 *   deletions   many expiries, with the site hung or not  --expiries 500
 *
 * The last four are measured for an earlier commit too, which is built in a temporary folder unless
 * `--baseline FOLDER` names a built checkout of it. Claims and deletions are cut off after
 * `--cutoff` seconds, and the baseline's after `--baseline-cutoff`.
 */
import { parseArgs } from "node:util";
import { parseCount } from "../cli/settings";
import { reportMisses } from "./misses";
import { ROOT } from "./paths";
import { measureApi } from "./scale/api";
import { buildBaseline, loadBuild } from "./scale/builds";
import { measureClaims } from "./scale/claim";
import { COMPARED_PARTS, compare } from "./scale/comparisons";
import { measureDaemons } from "./scale/daemons";
import { reportOf } from "./scale/report";
import { SAMPLES } from "./scale/stock";
import { type Results, TARGETS, missesOf } from "./scale/targets";

const PARTS = ["daemons", "api", "claims", ...COMPARED_PARTS];

async function main(): Promise<void> {
  const { values } = parseArgs({
    options: {
      sizes: { type: "string", default: "100000,1000000" },
      requests: { type: "string", default: "3000" },
      seconds: { type: "string", default: "60" },
      violations: { type: "string", default: "1000" },
      receipts: { type: "string", default: "10000" },
      "baseline-receipts": { type: "string", default: "2000" },
      expiries: { type: "string", default: "10000" },
      cutoff: { type: "string", default: "900" },
      "baseline-cutoff": { type: "string", default: "120" },
      baseline: { type: "string" },
      only: { type: "string", default: PARTS.join() },
      json: { type: "boolean", default: false },
    },
  });
  const sizes = values.sizes.split(",").map((size) => parseCount("size", size));
  const requests = parseCount("number of requests", values.requests);
  const countOf = (flag: Exclude<keyof typeof values, "baseline" | "json">): number => {
    const count = parseCount(`value of --${flag}`, values[flag]);
    if (count === 0) throw new Error(`--${flag} must be at least 1.`);
    return count;
  };
  const plan = {
    duration: countOf("seconds"),
    violations: countOf("violations"),
    receipts: { baseline: countOf("baseline-receipts"), current: countOf("receipts") },
    expiries: countOf("expiries"),
    cutoffs: { baseline: countOf("baseline-cutoff"), current: countOf("cutoff") },
  };
  const parts = values.only.split(",");
  if (sizes.some((size) => size < SAMPLES)) throw new Error(`The least size is ${SAMPLES}.`);
  if (parts.some((part) => !PARTS.includes(part))) {
    throw new Error(`The parts are ${PARTS.join()}.`);
  }

  const results: Results = { daemons: [], api: [] };
  if (COMPARED_PARTS.some((part) => parts.includes(part))) {
    const baseline = values.baseline === undefined ? buildBaseline() : loadBuild(values.baseline);
    const builds = { baseline, current: loadBuild(ROOT) };
    Object.assign(results, await compare({ ...plan, parts, builds }));
  }
  if (parts.includes("claims")) {
    process.stderr.write("Measuring quiet claims.\n");
    results.claims = await measureClaims();
  }
  for (const kind of parts.includes("api") ? (["signed", "upload"] as const) : []) {
    process.stderr.write(`Measuring the API with ${kind} requests.\n`);
    results.api.push(await measureApi(kind, requests));
  }
  for (const size of parts.includes("daemons") ? sizes : []) {
    process.stderr.write(`Measuring the daemons with ${size.toLocaleString("en")} items.\n`);
    results.daemons.push(...(await measureDaemons(size)));
  }

  const misses = missesOf(results);
  const document = { ...results, targets: TARGETS, misses };
  process.stdout.write(`${values.json ? JSON.stringify(document, null, 2) : reportOf(results)}\n`);
  reportMisses(misses);
}

void main();
