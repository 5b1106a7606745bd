/** Seeded random choices, so that a corpus is the same on every run. */
export interface Random {
  /** From 0 up to 1. */
  next(): number;
  int(least: number, most: number): number;
  pick<Item>(items: readonly Item[]): Item;
}

export function createRandom(seed: number): Random {
  // A Weyl sequence, scrambled with the finaliser of MurmurHash3.
  let state = Math.imul(seed + 1, 0x632be5ab);
  function next(): number {
    state = (state + 0x9e3779b9) | 0;
    let bits = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
  }
  const int = (least: number, most: number): number =>
    least + Math.floor(next() * (most - least + 1));
  return {
    next,
    int,
    pick: <Item>(items: readonly Item[]) => items[int(0, items.length - 1)] as Item,
  };
}

export function times<Item>(count: number, make: (index: number) => Item): Item[] {
  return Array.from({ length: count }, (_, index) => make(index));
}
