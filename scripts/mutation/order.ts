/** Puts the tests that reach a mutant in the order in which they are likely to kill it soonest. */
import type { Mutant } from "./mutants";
import type { Reach } from "./reach";

export interface TestOrder {
  /** @param hint The test that killed it in an earlier run. */
  testsFor(mutant: Mutant, hint?: string): string[];
  noteKill(mutant: Mutant, title: string): void;
}

/** Rough odds, against those of a test that only reaches the mutant. */
const KILLED_IN_FUNCTION = 100;
const KILLED_ELSEWHERE = 3;
/** This is shared among the tests that have the word. */
const SAME_WORD = 200;

/** @param tests The source of each test, by its title. */
export function createTestOrder(tests: Map<string, string>, reach: Reach): TestOrder {
  const testsWith = new Map<string, string[]>();
  for (const [title, source] of tests) {
    for (const word of wordsOf(`${title} ${source}`)) {
      testsWith.set(word, [...(testsWith.get(word) ?? []), title]);
    }
  }
  const kills: { place: string; title: string }[] = [];

  function oddsFor(mutant: Mutant): Map<string, number> {
    const odds = new Map<string, number>();
    const add = (title: string, more: number): void =>
      void odds.set(title, (odds.get(title) ?? 0) + more);
    for (const word of wordsOf(mutant.statement)) {
      const titles = testsWith.get(word) ?? [];
      for (const title of titles) add(title, SAME_WORD / titles.length);
    }
    for (const { place, title } of kills) {
      add(title, place === placeOf(mutant) ? KILLED_IN_FUNCTION : KILLED_ELSEWHERE);
    }
    return odds;
  }

  return {
    testsFor(mutant, hint) {
      const odds = oddsFor(mutant);
      if (hint !== undefined) odds.set(hint, Number.MAX_SAFE_INTEGER);
      return Object.entries(reach)
        .filter(([, { entries }]) => mutant.entry === undefined || entries.includes(mutant.entry))
        .map(([title, { milliseconds }]) => ({
          title,
          worth: (1 + (odds.get(title) ?? 0)) / milliseconds,
        }))
        .sort((a, b) => b.worth - a.worth)
        .map(({ title }) => title);
    },
    noteKill(mutant, title) {
      const place = placeOf(mutant);
      if (!kills.some((it) => it.place === place && it.title === title)) {
        kills.push({ place, title });
      }
    },
  };
}

function placeOf({ path, body }: Mutant): string {
  return `${path}:${body?.[0] ?? 0}`;
}

/** Each name in a text, and each part of a name in camel case. */
function wordsOf(text: string): Set<string> {
  const words = [...(text.match(/[a-z]{4,}/gi) ?? []), ...(text.match(/[A-Z]?[a-z]{3,}/g) ?? [])];
  return new Set(words.map((word) => word.toLowerCase()));
}
