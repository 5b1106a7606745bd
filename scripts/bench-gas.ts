/**
 * Prints the gas of each step, and fails if any is above its target or its snapshot.
 * `--json` prints the figures alone. `--update` writes the snapshot.
 */
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { table } from "../cli/output";
import { excesses } from "./gas/limits";
import { BATCH_SIZE, measureGas } from "./gas/measure";

const SNAPSHOT = join(__dirname, "gas", "snapshot.json");
/** As Schnitzler, Dürmuth and Pöpper count, so that the figures compare: 8 million every 15 s. */
const GAS_PER_DAY = 8_000_000 * 5_760;
const PAPER_GAS = 117_553;

async function main(): Promise<void> {
  const flag = { type: "boolean" } as const;
  const { values: flags } = parseArgs({ options: { json: flag, update: flag } });
  const gas = await measureGas();
  const json = `${JSON.stringify(gas, null, 2)}\n`;
  if (flags.update) writeFileSync(SNAPSHOT, json);
  process.stdout.write(flags.json ? json : tables(gas));

  const snapshot = JSON.parse(readFileSync(SNAPSHOT, "utf8")) as Record<string, number>;
  for (const excess of excesses(gas, snapshot)) {
    process.stderr.write(`${excess}\n`);
    process.exitCode = 1;
  }
}

function tables(gas: Record<string, number>): string {
  const { addItem = NaN, confirmItem = NaN, signed = NaN, batch = NaN, easAttest = NaN } = gas;
  const figure = (value: number, width = 9): string =>
    value.toLocaleString("en", { maximumFractionDigits: value < 100 ? 2 : 0 }).padStart(width);
  const ways: [string, number][] = [
    ["addItem + confirmItem", addItem + confirmItem],
    ["signed", signed],
    [`batch of ${figure(BATCH_SIZE, 0)}`, batch / BATCH_SIZE],
    ["batch of 1,000,000", batch / 1_000_000],
    ["easAttest (the peer)", easAttest],
    ["the paper (as published)", PAPER_GAS],
  ];
  const steps = Object.entries(gas).map(([key, used]) => [key, figure(used)]);
  const costs = ways.map(([way, each]) => [way, figure(each, 12), figure(GAS_PER_DAY / each, 17)]);
  return [
    ...table([["STEP", "      GAS"], ...steps], ""),
    "",
    ...table([["REGISTRATION", "GAS PER ITEM", "    ITEMS PER DAY"], ...costs], ""),
    `Items per day: if the paper's chain, with 8 million gas every 15 seconds, did nothing else.\n`,
  ].join("\n");
}

void main();
