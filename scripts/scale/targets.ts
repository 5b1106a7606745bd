/** What the figures must be. */
import type { ApiRun } from "./api";
import type { ClaimRun } from "./claim";
import { type Comparisons, SIDE_NAMES } from "./comparisons";
import type { DaemonRun } from "./daemons";

export interface Results extends Comparisons {
  daemons: DaemonRun[];
  api: ApiRun[];
  claims?: ClaimRun;
}

const MOST_MEGABYTES = 300;
const LEAST_REQUESTS_A_SECOND = 200;
const MOST_CLAIM_MS = 2_000;
const MOST_GROWTH = 1.5;
const LEAST_PROMISE_GAIN = 3;
const LEAST_IMPORT_GAIN = 10;
const MOST_HUNG_SLOWDOWN = 1.2;

/** For each cost that must be flat, the difference that is too small to tell from noise. */
const NOISE = {
  idleCpuPercent: 1,
  residentMb: 0,
  statusMs: 0,
  pollMs: 0.1,
  addMs: 0.5,
  wakeMs: 0.5,
  // It depends on where in their 200 ms the daemon's polls happen to be.
  revocationMs: 200,
} satisfies Partial<Record<keyof DaemonRun, number>>;

export const TARGETS = [
  `Flat: at each size, idle CPU, resident memory, status, poll, add, wake and revocation cost at most ${MOST_GROWTH} times what they do at the smallest, or are within noise of it (${NOISE.idleCpuPercent}% of a core, ${NOISE.pollMs} ms a poll, ${NOISE.addMs} ms an add, ${NOISE.wakeMs} ms a wake, ${NOISE.revocationMs} ms a revocation).`,
  `Every peak is under ${MOST_MEGABYTES} MB, the API acknowledges at least ${LEAST_REQUESTS_A_SECOND} requests a second, and the worst claim takes at most ${MOST_CLAIM_MS} ms.`,
  `Against ${SIDE_NAMES.baseline}, this code promises at least ${LEAST_PROMISE_GAIN} times and imports at least ${LEAST_IMPORT_GAIN} times as many a second. In a flood, it refuses no request that it has acknowledged.`,
  `It claims every violation with no HTTP 429, and deletes every file. A hung site makes that take at most ${MOST_HUNG_SLOWDOWN} times as long.`,
];

/** The comparisons are written so that a figure that is not a number misses. */
export function missesOf(results: Results): string[] {
  const { daemons, api, claims } = results;
  return [
    ...daemons.flatMap((run) => daemonMisses(run, daemons)),
    ...api.flatMap(({ kind, perSecond, peakMb }) => [
      perSecond >= LEAST_REQUESTS_A_SECOND || `the API takes too few ${kind} requests a second`,
      peakMb < MOST_MEGABYTES || `the API takes too much memory for ${kind} requests`,
    ]),
    !claims || claims.worstMs <= MOST_CLAIM_MS || "a quiet claim takes too long",
    ...promiseMisses(results),
    ...violationMisses(results),
    ...importMisses(results),
    ...deletionMisses(results),
  ].filter((outcome) => outcome !== true);
}

function daemonMisses(run: DaemonRun, all: DaemonRun[]): (string | true)[] {
  const { role, size, peakMb } = run;
  const [smallest = run] = all.filter((it) => it.role === role).sort((a, b) => a.size - b.size);
  const flatness = (Object.keys(NOISE) as (keyof typeof NOISE)[]).map((cost) => {
    const base = smallest[cost] ?? 0;
    const most = Math.max(MOST_GROWTH * base, base + NOISE[cost]);
    return (run[cost] ?? 0) <= most || `the ${role}'s ${cost} is not flat at ${size} items`;
  });
  return [
    peakMb < MOST_MEGABYTES || `the ${role} takes too much memory at ${size} items`,
    ...flatness,
  ];
}

function promiseMisses({ promises }: Comparisons): (string | true)[] {
  if (!promises) return [];
  return Object.entries(promises).flatMap(([kind, { baseline, current }]) => [
    current.perSecond >= LEAST_PROMISE_GAIN * baseline.perSecond ||
      `too few ${kind} requests are promised a second`,
    current.flood.refused === 0 ||
      `${kind} requests were acknowledged in a flood, and then refused`,
    current.peakMb < MOST_MEGABYTES || `promising ${kind} requests takes too much memory`,
  ]);
}

function violationMisses({ violations }: Comparisons): (string | true)[] {
  if (!violations) return [];
  const { done, total, rateLimited, peakMb } = violations.current;
  return [
    done === total || "not every violation was claimed",
    rateLimited === 0 || "claims ran into the oracles' rate limit",
    peakMb < MOST_MEGABYTES || "claiming takes too much memory",
  ];
}

function importMisses({ import: runs }: Comparisons): (string | true)[] {
  if (!runs) return [];
  const { baseline, current } = runs;
  return [
    current.perSecond >= LEAST_IMPORT_GAIN * baseline.perSecond || "the import is too slow",
    current.peakMb < MOST_MEGABYTES || "the import takes too much memory",
  ];
}

function deletionMisses({ deletions }: Comparisons): (string | true)[] {
  if (!deletions) return [];
  const { answering, hung } = deletions;
  return [
    ...Object.entries(deletions).flatMap(([state, { current }]) => [
      current.done === current.total || `not every file was deleted with the site ${state}`,
      current.peakMb < MOST_MEGABYTES || `deleting with the site ${state} takes too much memory`,
    ]),
    hung.current.seconds <= MOST_HUNG_SLOWDOWN * answering.current.seconds ||
      "a hung site slows the deletions",
  ];
}
