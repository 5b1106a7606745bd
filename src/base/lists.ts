/** Working through a long list. */

/** The entries in order, at most `size` to a group. */
export function groupsOf<Entry>(entries: Entry[], size: number): Entry[][] {
  return Array.from({ length: Math.ceil(entries.length / size) }, (_, index) =>
    entries.slice(index * size, (index + 1) * size),
  );
}

/** Groups in order, whose sizes add up to at most `most`. A larger entry gets a group to itself. */
export function groupsWithin<Entry>(
  entries: Entry[],
  most: number,
  sizeOf: (entry: Entry) => number,
): Entry[][] {
  const groups: Entry[][] = [];
  let total = Infinity;
  for (const entry of entries) {
    const size = sizeOf(entry);
    total += size;
    if (total > most) {
      groups.push([]);
      total = size;
    }
    groups.at(-1)?.push(entry);
  }
  return groups;
}

/** The entries by their keys, in the order in which the keys first appear. */
export function groupBy<Entry, Key>(
  entries: Entry[],
  keyOf: (entry: Entry) => Key,
): Map<Key, Entry[]> {
  const groups = new Map<Key, Entry[]>();
  for (const entry of entries) {
    const key = keyOf(entry);
    const group = groups.get(key) ?? [];
    groups.set(key, group);
    group.push(entry);
  }
  return groups;
}

/**
 * Maps the entries with this many workers. After a failure no further entry is started, and the
 * first error is thrown once the work in progress has ended.
 */
export async function mapAtOnce<Entry, Result>(
  entries: Entry[],
  workers: number,
  work: (entry: Entry, worker: number) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  const errors: unknown[] = [];
  const queue = entries.entries();
  const run = async (worker: number): Promise<void> => {
    for (const [index, entry] of queue) {
      if (errors.length > 0) return;
      results[index] = await work(entry, worker);
    }
  };
  await Promise.all(
    Array.from({ length: Math.min(workers, entries.length) }, (_, worker) =>
      run(worker).catch((error: unknown) => errors.push(error)),
    ),
  );
  if (errors.length > 0) throw errors[0];
  return results;
}

/** The value under a key. If there is none, it is created and stored. */
export function entryOf<Key, Value>(
  map: Map<Key, Value>,
  key: Key,
  create: () => NoInfer<Value>,
): Value {
  const value = map.get(key) ?? create();
  map.set(key, value);
  return value;
}
