/** What one run leaves for the next. It is only a cache: without it, all is worked out again. */
import { createHash } from "node:crypto";
import { mkdirSync, readFileSync, readdirSync, renameSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { ROOT } from "../paths";
import type { Mutant } from "./mutants";
import type { Reach } from "./reach";

export interface Memory {
  version: typeof VERSION;
  /** `of` is the digest of the contracts and their tests. */
  reach?: { of: string; tests: Reach };
  /** By `keyOf`. `of` is the digest of the contracts in which the test killed it. */
  kills: Partial<Record<string, { of: string; killer: string }>>;
}

const VERSION = 1;
const FILE = join(ROOT, "cache", "mutation.json");

export function readMemory(): Memory {
  try {
    const memory = JSON.parse(readFileSync(FILE, "utf8")) as { version: number };
    if (memory.version === VERSION) return memory as Memory;
  } catch {
    // There was no earlier run.
  }
  return { version: VERSION, kills: {} };
}

export function writeMemory(memory: Memory): void {
  mkdirSync(dirname(FILE), { recursive: true });
  writeFileSync(`${FILE}.new`, JSON.stringify(memory));
  renameSync(`${FILE}.new`, FILE);
}

/** Tells apart mutants of one name by their order, and so outlasts changes around them. */
export function keyOf(mutant: Mutant, all: Mutant[]): string {
  const { path, name } = mutant;
  const namesakes = all.filter((it) => it.path === path && it.name === name);
  return `${path} ${namesakes.indexOf(mutant)} ${name}`;
}

export function digestOf(...folders: string[]): string {
  const hash = createHash("sha256");
  for (const folder of folders) {
    const files = readdirSync(join(ROOT, folder), { recursive: true, encoding: "utf8" });
    for (const file of files.filter((it) => /\.(sol|ts)$/.test(it)).sort()) {
      hash.update(readFileSync(join(ROOT, folder, file)));
    }
  }
  return hash.digest("hex");
}
