/**
 * A batch is released as a whole, so one long-lived item would tie up the reserve behind all the
 * others. Each batch costs gas, though, so requesters must not be able to make the groups many.
 */

const USUAL_SPREAD = 2;

/**
 * At most `most` groups, the shortest-lived first. In each, no life is more than twice another, or
 * as little more as that number of groups allows.
 */
export function byLifetime<Thing>(
  things: Thing[],
  lifeOf: (thing: Thing) => number,
  most: number,
): Thing[][] {
  const sorted = things
    .map((thing) => ({ thing, life: Math.max(lifeOf(thing), 1) }))
    .sort((a, b) => a.life - b.life);
  const range = (sorted.at(-1)?.life ?? 1) / (sorted[0]?.life ?? 1);
  const spread = Math.max(USUAL_SPREAD, range ** (1 / most));
  const groups: Thing[][] = [];
  let shortest = 0;
  for (const { thing, life } of sorted) {
    if (life > spread * shortest && groups.length < most) {
      shortest = life;
      groups.push([]);
    }
    groups.at(-1)?.push(thing);
  }
  return groups;
}
