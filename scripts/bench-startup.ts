/** How long the command line takes to print its help, beside Node.js doing nothing. */
import { execFileSync } from "node:child_process";
import { table } from "../cli/output";
import { BINARY } from "./paths";
import { median } from "./scale/timing";

const MOST_TIMES = 3;
const ROUNDS = 21;

const BASELINE = ["-e", "0"];
const COMMANDS = ["--help", "register --help", "provider serve --help", "--version"];

// Node.js reads these certificates at every start, which would flatter the ratios.
const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };

function millisecondsOf(args: string[]): number {
  const began = performance.now();
  execFileSync(process.execPath, args, { env });
  return performance.now() - began;
}

/** Each run is held against a baseline taken just before it, so that load slows both alike. */
function measure(command: string): { baseline: number; own: number; ratio: number } {
  const pairs = Array.from({ length: ROUNDS }, () => ({
    baseline: millisecondsOf(BASELINE),
    own: millisecondsOf([BINARY, ...command.split(" ")]),
  }));
  return {
    baseline: median(pairs.map(({ baseline }) => baseline)),
    own: median(pairs.map(({ own }) => own)),
    ratio: median(pairs.map(({ baseline, own }) => own / baseline)),
  };
}

const results = COMMANDS.map((command) => ({ command, ...measure(command) }));
const rows = results.map(({ command, baseline, own, ratio }) => [
  `forgetbond ${command}`,
  `${own.toFixed(0)} ms`,
  `${baseline.toFixed(0)} ms`,
  ratio.toFixed(2),
  ratio <= MOST_TIMES ? "" : `MISSED: above ${MOST_TIMES}`,
]);
const lines = table([[`Medians of ${ROUNDS} runs`, "time", "node -e 0", "ratio"], ...rows], "");
process.stdout.write(`${lines.join("\n")}\n`);
if (results.some(({ ratio }) => !(ratio <= MOST_TIMES))) process.exitCode = 1;
