/** Finds out which tests run which statements, since no other test can notice a fault in them. */
import { compile, readSource } from "./compile";
import type { Mutant } from "./mutants";
import { passes, tests, useCode } from "./suite";

/** For each test's title: how long it takes, and the entries that it reaches, or all of them. */
export type Reach = Record<string, { milliseconds: number; entries: string[] }>;

/** Calls Hardhat's `console.log(uint256)`. The cast lets a pure function do so. */
const PROBE_SOURCE = `
function logEntry(uint256 entry) view {
    assembly {
        mstore(0, 0xf82c50f1)
        mstore(32, entry)
        pop(staticcall(gas(), 0x636F6e736F6c652e6c6f67, 28, 36, 0, 0))
    }
}
function probeEntry(uint256 entry) pure {
    function(uint256) view impure = logEntry;
    function(uint256) pure log;
    assembly { log := impure }
    log(entry);
}
`;

export async function measureReach(mutants: Mutant[]): Promise<Reach> {
  const entries = [...new Set(mutants.flatMap(({ entry }) => entry ?? []))];
  const { code } = compile(withProbes(entries));
  if (!code) throw new Error("The contract does not compile without the optimiser.");
  useCode(code);

  const reached = new Set<string | undefined>();
  const reach: Reach = {};
  /* eslint-disable no-console -- Hardhat prints what the probes log. */
  const print = console.log;
  console.log = (line: unknown): void => void reached.add(entries[Number(line)]);
  try {
    // The first test builds the chain that all of them start from, so its entries count for all.
    await passes([...tests.keys()].find((title) => title.includes("names its domain")) ?? "");
    const shared = [...reached];
    for (const title of tests.keys()) {
      reached.clear();
      const start = performance.now();
      // The probes cost gas. A test that fails for that may have stopped short of any entry.
      const isComplete = await passes(title);
      reach[title] = {
        milliseconds: performance.now() - start,
        entries: entries.filter((it) => !isComplete || reached.has(it) || shared.includes(it)),
      };
    }
  } finally {
    console.log = print;
  }
  /* eslint-enable no-console */
  return reach;
}

function withProbes(entries: string[]): Record<string, string> {
  const probes = entries.map((entry, index) => {
    const [path = "", offset] = entry.split(":");
    return { path, offset: Number(offset), index };
  });
  const sources: Record<string, string> = {};
  // From the end, so that no probe moves the place of the next.
  for (const { path, offset, index } of probes.sort((a, b) => b.offset - a.offset)) {
    const bytes = Buffer.from(sources[path] ?? readSource(path) + PROBE_SOURCE);
    sources[path] =
      `${bytes.toString("utf8", 0, offset)}probeEntry(${index}); ${bytes.toString("utf8", offset)}`;
  }
  return sources;
}
