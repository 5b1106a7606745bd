/**
 * Which items want a file hidden. That is kept beside the hidden files, so that it outlasts a
 * database that takes no writes, and so that items which spell one file's URL differently know of
 * each other.
 *
 * An item's note is an empty file under its id, for which even a full disk often has room. The notes
 * for one file are hard links to its tally, so counting them takes no search of the folder.
 */
import { existsSync, linkSync, statSync, unlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";

export interface Notes {
  add(id: string, url: string): void;
  drop(id: string, url: string): void;
  has(id: string): boolean;
  /** Drops the note if another item has one for the URL's file, and says whether that is so. */
  dropUnlessLast(id: string, url: string): boolean;
}

export const NO_NOTES: Notes = {
  add() {},
  drop() {},
  has: () => false,
  dropUnlessLast: () => false,
};

/** `placeOf` gives the same name for all URLs of one file. A note that fails stops no hiding. */
export function openNotes(folder: string, placeOf: (url: string) => string): Notes {
  const noteOf = (id: string): string => join(folder, `${id}.note`);
  const tallyOf = (url: string): string => join(folder, `${placeOf(url)}.note`);
  const has = (id: string): boolean => existsSync(noteOf(id));

  function anyBesides(id: string, url: string): boolean {
    const notes = linksTo(tallyOf(url));
    const isOwnCounted = linksTo(noteOf(id)) > 0;
    return notes > (isOwnCounted ? 1 : 0);
  }

  function add(id: string, url: string): void {
    if (has(id)) return;
    const isLinked = succeeds(() => {
      writeFileSync(tallyOf(url), "");
      linkSync(tallyOf(url), noteOf(id));
    });
    // Not every file system has hard links.
    if (!isLinked) succeeds(() => writeFileSync(noteOf(id), ""));
  }

  function drop(id: string, url: string): void {
    if (!has(id)) return;
    succeeds(() => {
      unlinkSync(noteOf(id));
      if (linksTo(tallyOf(url)) === 0) unlinkSync(tallyOf(url));
    });
  }

  function dropUnlessLast(id: string, url: string): boolean {
    if (!anyBesides(id, url)) return false;
    drop(id, url);
    // Another worker can have dropped the other note at the same moment.
    if (anyBesides(id, url)) return true;
    add(id, url);
    return false;
  }

  return { add, drop, has, dropUnlessLast };
}

/** How many other names the file has. */
function linksTo(file: string): number {
  const names = statSync(file, { throwIfNoEntry: false })?.nlink ?? 1;
  return names - 1;
}

function succeeds(work: () => void): boolean {
  try {
    work();
    return true;
  } catch {
    return false;
  }
}
