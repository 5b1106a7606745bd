import { setImmediate } from "node:timers/promises";

/**
 * Returns a function that resolves once its entry is written. Entries that arrive together share
 * one call of `write`, and so one transaction and one sync to disk.
 */
export function writingTogether<Entry>(
  write: (entries: Entry[]) => Promise<void>,
): (entry: Entry) => Promise<void> {
  const waiting: Entry[] = [];
  let writing: Promise<void> | undefined;

  async function writeWaiting(): Promise<void> {
    await setImmediate();
    writing = undefined;
    await write(waiting.splice(0));
  }

  return (entry) => {
    waiting.push(entry);
    return (writing ??= writeWaiting());
  };
}
