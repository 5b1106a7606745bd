/** What the figures must be. */
import type { ApiRun } from "./api";
import type { ClaimRun } from "./claim";
import type { DaemonRun } from "./daemons";

export interface Results {
  daemons: DaemonRun[];
  api: ApiRun[];
  claims?: ClaimRun;
}

const MOST_MEGABYTES = 300;
const LEAST_REQUESTS_A_SECOND = 200;
const MOST_CLAIM_MS = 2_000;
const MOST_GROWTH = 1.5;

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
];

/** The comparisons are written so that a figure that is not a number misses. */
export function missesOf({ daemons, api, claims }: Results): string[] {
  return [
    ...daemons.flatMap((run) => daemonMisses(run, daemons)),
    ...api.flatMap(({ kind, perSecond, peakMb }) => [
      perSecond >= LEAST_REQUESTS_A_SECOND || `the API takes too few ${kind} requests a second`,
      peakMb < MOST_MEGABYTES || `the API takes too much memory for ${kind} requests`,
    ]),
    !claims || claims.worstMs <= MOST_CLAIM_MS || "a quiet claim takes too long",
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
