/** Yes-or-no checks through the typed client, at the built server. Takes a number of owners, and of rounds. */
import { table } from "../cli/output";
import { connectService } from "../src";
import { type ConsentFile, openConsentFile } from "../src/features/consent/server/tables/file";
import { type Stock, stock } from "./consent/stock";
import { createRandom } from "./corpus/random";
import { reportMisses } from "./misses";
import type { Running } from "./scale/command";
import { cpuSecondsOf, memoryOf } from "./scale/proc";
import { onStage } from "./scale/stage";
import { median, secondsSince, waitFor } from "./scale/timing";

interface Round {
  checks: number;
  perSecond: number;
  medianMs: number;
  slowMs: number;
  cpuMsEach: number;
  residentMb: number;
}

const LEAST_RATE = 1_000;
const SECONDS = 15;
const AT_ONCE = 64;

function createLoad(
  server: Running,
  { secrets, uses }: Stock,
): (seconds: number) => Promise<Round> {
  const random = createRandom(uses.length);
  const clients = new Map(
    [...secrets].map(([clientId, secret]) => [
      clientId,
      connectService({ url: server.url, clientId, secret }),
    ]),
  );
  return async (seconds) => {
    const began = performance.now();
    const cpuBefore = cpuSecondsOf(server.pid);
    const times = [] as number[];
    async function checkOn(): Promise<void> {
      while (secondsSince(began) < seconds) {
        const one = uses[Math.floor(random.next() * uses.length)];
        const start = performance.now();
        const answer = one && (await clients.get(one.service)?.check(one.use));
        times.push(performance.now() - start);
        if (!answer || answer.allowed !== one.isAllowed) {
          throw new Error("A check got a wrong answer.");
        }
      }
    }
    await Promise.all(Array.from({ length: AT_ONCE }, checkOn));
    const checks = times.length;
    const elapsed = secondsSince(began);
    return {
      checks,
      perSecond: checks / elapsed,
      medianMs: median(times),
      slowMs: times.toSorted((a, b) => a - b)[Math.floor(0.99 * checks)] ?? NaN,
      cpuMsEach: (1000 * (cpuSecondsOf(server.pid) - cpuBefore)) / checks,
      residentMb: memoryOf(server.pid).residentMb,
    };
  };
}

async function countAnswered(file: ConsentFile): Promise<number> {
  const answered = file.selectFrom("attempts").where("is_allowed", "is not", null);
  const query = answered.select(({ fn }) => fn.countAll<number>().as("count"));
  return (await query.executeTakeFirstOrThrow()).count;
}

async function main(): Promise<void> {
  const [owners = 100_000, count = 3] = process.argv.slice(2).map(Number);
  const { rounds, peakMb } = await onStage(async ({ devnet, start }) => {
    const operator = await devnet.addAccount("operator");
    const file = await openConsentFile(operator.home);
    const stocked = await stock(file, owners);
    const host = await start(await devnet.addAccount("host"), ["degrade", "host"]);
    const server = await start(operator, ["consent", "serve", "--host", host.url]);
    const load = createLoad(server, stocked);
    const all = [await load(2)];
    for (let round = 0; round < count; round++) all.push(await load(SECONDS));
    const checks = all.reduce((sum, round) => sum + round.checks, 0);
    await waitFor(
      server,
      "every check to be in the log",
      async () => (await countAnswered(file)) === checks,
    );
    await file.destroy();
    return { rounds: all.slice(1), peakMb: memoryOf(server.pid).peakMb };
  });

  const rows = rounds.map(({ perSecond, medianMs, slowMs, cpuMsEach, residentMb }) => [
    ...[perSecond, medianMs, slowMs].map((figure) => figure.toFixed(0)),
    cpuMsEach.toFixed(2),
    residentMb.toFixed(0),
  ]);
  const heading = [
    "Logged checks a second",
    "median ms",
    "99th percentile ms",
    "server's CPU ms each",
    "its MB",
  ];
  const rate = median(rounds.map(({ perSecond }) => perSecond));
  const summary = `${rate.toFixed(0)} a second with ${owners.toLocaleString("en")} owners. The server peaked at ${peakMb.toFixed(0)} MB.`;
  process.stdout.write(`${[...table([heading, ...rows], ""), summary].join("\n")}\n`);
  reportMisses(rate >= LEAST_RATE ? [] : [`${LEAST_RATE} logged checks a second`]);
}

void main();
