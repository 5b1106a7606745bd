/** Decisions a second through the public API, with DPV loaded. `DPV_DATA` names its folder. */
import { join } from "node:path";
import { stringify } from "yaml";
import { table } from "../cli/output";
import { parsePolicy } from "../src";
import { readOntology } from "../src/features/policy/format/files";
import { createRandom } from "./corpus/random";
import { generateQuestions, generateRules } from "./policy/corpus";
import { median } from "./scale/timing";

const SIZES = [1_000, 10_000];
const QUESTIONS = 300_000;
const ROUNDS = 3;
const LEAST_RATE = 100_000;
const LEAST_SHARE = 0.5;

interface Round {
  loadMs: number;
  rate: number;
  permitted: number;
}

const folder = process.env.DPV_DATA;
const files = folder ? ["pd.ttl", "purposes.ttl"].map((name) => join(folder, name)) : [];
const ontology = readOntology(files);
const questions = generateQuestions(ontology, createRandom(1), QUESTIONS);

/** By the processor's time, so that other work on the machine does not count. */
function timed<Result>(work: () => Result): { result: Result; milliseconds: number } {
  const before = process.cpuUsage();
  const result = work();
  const { user, system } = process.cpuUsage(before);
  return { result, milliseconds: (user + system) / 1_000 };
}

/** The policy is read afresh, so the time includes filling its index. */
function round(text: string): Round {
  const { result: policy, milliseconds: loadMs } = timed(() =>
    parsePolicy(text, { ontology: files }),
  );
  const { result: permitted, milliseconds } = timed(() =>
    questions.reduce(
      (sum, question) => sum + Number(policy.decide(question).effect === "permit"),
      0,
    ),
  );
  return { loadMs, rate: (1_000 * QUESTIONS) / milliseconds, permitted };
}

const texts = SIZES.map((size) =>
  stringify({ role: "owner", rules: generateRules(ontology, createRandom(size), size) }),
);
const rounds = Array.from({ length: ROUNDS }, () => texts.map(round));
const medianOf = (size: number, figure: keyof Round): number =>
  median(rounds.map((both) => both[size]?.[figure] ?? NaN));

const rows = SIZES.map((size, index) => [
  size.toLocaleString("en"),
  Math.round(medianOf(index, "rate")).toLocaleString("en"),
  `${((100 * medianOf(index, "permitted")) / QUESTIONS).toFixed(0)}%`,
  `${medianOf(index, "loadMs").toFixed(0)} ms`,
]);
const share = medianOf(1, "rate") / medianOf(0, "rate");
const missed = [
  !(medianOf(0, "rate") >= LEAST_RATE) && `MISSED: under ${LEAST_RATE} a second with 1,000 rules`,
  !(share >= LEAST_SHARE) && "MISSED: under half of that rate with 10,000 rules",
].filter((line) => line !== false);
const lines = [
  folder
    ? `With DPV: ${ontology.concepts.length} concepts.`
    : `WITHOUT DPV, since DPV_DATA is not set: ${ontology.concepts.length} concepts. The targets are for DPV.`,
  ...table([["Rules", "decisions a second", "permitted", "loading"], ...rows], ""),
  `With ten times the rules: ${share.toFixed(2)} of the rate.`,
  ...missed,
];
process.stdout.write(`${lines.join("\n")}\n`);
if (missed.length > 0) process.exitCode = 1;
