/**
 * Measures the built daemons on Linux: what many stored items cost them, how fast the provider's API
 * takes requests, and how long a quiet claim takes. It exits with 1 if a target is missed.
 *
 * `--sizes 10000,100000` and `--requests 500` make a run quicker, `--only daemons,api,claims` picks
 * among the parts, and `--json` prints one document in place of the tables.
 */
import { parseArgs } from "node:util";
import { parseCount } from "../cli/settings";
import { reportMisses } from "./misses";
import { measureApi } from "./scale/api";
import { measureClaims } from "./scale/claim";
import { measureDaemons } from "./scale/daemons";
import { reportOf } from "./scale/report";
import { SAMPLES } from "./scale/stock";
import { type Results, TARGETS, missesOf } from "./scale/targets";

const PARTS = ["daemons", "api", "claims"];

async function main(): Promise<void> {
  const { values } = parseArgs({
    options: {
      sizes: { type: "string", default: "100000,1000000" },
      requests: { type: "string", default: "3000" },
      only: { type: "string", default: PARTS.join() },
      json: { type: "boolean", default: false },
    },
  });
  const sizes = values.sizes.split(",").map((size) => parseCount("size", size));
  const requests = parseCount("number of requests", values.requests);
  const parts = values.only.split(",");
  if (sizes.some((size) => size < SAMPLES)) throw new Error(`The least size is ${SAMPLES}.`);
  if (parts.some((part) => !PARTS.includes(part))) {
    throw new Error(`The parts are ${PARTS.join()}.`);
  }

  const results: Results = { daemons: [], api: [] };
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
