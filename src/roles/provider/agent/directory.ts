/** Deleting files in the folder that a site serves, and nowhere else, whatever a URL or a link says. */
import { createHash, hash, randomUUID } from "node:crypto";
import { type Stats, constants, existsSync, realpathSync, renameSync, statSync } from "node:fs";
import * as fs from "node:fs/promises";
import { join, sep } from "node:path";
import {
  ForgetbondError,
  inContext,
  invalidInput,
  refused,
  systemCode,
} from "../../../base/errors";
import { ensureFolder, fileError } from "../../../infrastructure/files/files";
import type { Fingerprint } from "../../../protocol/fingerprint";
import { NO_NOTES, type Notes, openNotes } from "./notes";

export type Action = "delete" | "hide" | "restore";

export interface Directory {
  covers(url: string): boolean;
  /** Refuses a URL that is not a plain file here now, or that could not be hidden if it must be. */
  requireFile(url: string, mustHide: boolean): Promise<void>;
  /** Whether the URL's file is there, and is not the one that was registered. */
  holdsOther(url: string, print: Pick<Fingerprint, "sha256" | "size">): Promise<boolean>;
  /** Whether nothing stands at the URL's path. */
  lacks(url: string): Promise<boolean>;
  /** Whether the URL is that of a plain file here, online or hidden. */
  holds(url: string): Promise<boolean>;
  canHide: boolean;
  isHidden(url: string): Promise<boolean>;
  /** Whether the URL's file is hidden, and is the one that was registered. */
  hidesSame(url: string, print: Pick<Fingerprint, "sha256" | "size">): Promise<boolean>;
  notes: Notes;
  /** Deletes the hidden copy alone. */
  discard(url: string): Promise<void>;
  /** Doing any of these twice is harmless. No error names the file, since its name is the URL. */
  apply(action: Action, url: string): Promise<void>;
}

/** Where this exists, a path can start at an open folder, which no one can swap for a link. */
const OPEN_FILES = "/proc/self/fd";
const FOLDER_ONLY = constants.O_RDONLY | constants.O_DIRECTORY | constants.O_NOFOLLOW;
/** Opening a named pipe would otherwise wait for a writer. */
const FILE_ONLY = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK;

export function openDirectory(path: string, baseUrls: string[], hiddenPath?: string): Directory {
  const root = realFolder(path);
  const hidden = hiddenPath === undefined ? undefined : hiddenFolder(hiddenPath, root);
  const baseOf = (url: string): string | undefined => baseUrls.find((base) => url.startsWith(base));
  const atFile = (url: string, work: (file: string) => Promise<void>): Promise<void> =>
    walk(root, namesOf(url.slice(baseOf(url)?.length ?? Infinity)), work);

  /** Two URLs of one file share a place, so that deleting by either leaves no copy to restore. */
  function placeOf(url: string): string {
    const base = baseOf(url);
    const path = base === undefined ? url : [root, ...namesOf(url.slice(base.length))].join("/");
    return hash("sha256", path, "hex");
  }

  function hidingPlace(url: string): string {
    if (!hidden) {
      throw refused(
        "no-hidden-directory",
        "The file cannot be hidden: no folder for that is on the same disk.",
      );
    }
    return join(hidden, placeOf(url));
  }

  async function discard(url: string): Promise<void> {
    if (hidden) await fs.rm(hidingPlace(url), { force: true });
  }

  async function isHidden(url: string): Promise<boolean> {
    try {
      return (await fs.lstat(hidingPlace(url))).isFile();
    } catch {
      return false;
    }
  }

  const actions: Record<Action, (url: string) => Promise<void>> = {
    async delete(url) {
      await atFile(url, (file) => fs.unlink(file)).catch(unlessMissing);
      await discard(url);
    },
    async hide(url) {
      const place = hidingPlace(url);
      await atFile(url, async (file) => {
        requirePlain(await fs.lstat(file));
        await fs.rename(file, place);
      }).catch(unlessMissing);
    },
    async restore(url) {
      if (!hidden) return;
      const place = hidingPlace(url);
      await atFile(url, async (file) => {
        // What the site has put there since is newer.
        if (await fs.lstat(file).catch(unlessMissing)) await fs.rm(place, { force: true });
        else await fs.rename(place, file);
      }).catch(unlessMissing);
    },
  };

  return {
    covers: (url) => baseOf(url) !== undefined,
    async requireFile(url, mustHide) {
      if (mustHide && !hidden) {
        throw refused(
          "weekly-hours-not-offered",
          "The provider cannot hide files for a time, so it takes no weekly hours.",
        );
      }
      await atFile(url, async (file) => {
        requirePlain(await fs.lstat(file));
        await fs.access(file.slice(0, file.lastIndexOf(sep)), constants.W_OK);
      }).catch((error: unknown) => {
        throw inContext(explain(error), { code: "REFUSED" });
      });
    },
    async holdsOther(url, print) {
      let isOther = false;
      // What cannot be read is taken for the registered file, and deleting it says what is wrong.
      await atFile(url, async (file) => {
        isOther = await differs(file, print);
      }).catch(() => {});
      return isOther;
    },
    async lacks(url) {
      try {
        await atFile(url, async (file) => {
          await fs.lstat(file);
        });
        return false;
      } catch (error) {
        return systemCode(error) === "ENOENT";
      }
    },
    canHide: hidden !== undefined,
    isHidden,
    async holds(url) {
      try {
        await atFile(url, async (file) => requirePlain(await fs.lstat(file)));
        return true;
      } catch {
        return isHidden(url);
      }
    },
    async hidesSame(url, print) {
      try {
        return !(await differs(hidingPlace(url), print));
      } catch {
        return false;
      }
    },
    notes: hidden === undefined ? NO_NOTES : openNotes(hidden, placeOf),
    discard: (url) => discard(url).catch(rethrow),
    apply: (action, url) => actions[action](url).catch(rethrow),
  };
}

async function differs(
  file: string,
  { sha256, size }: Pick<Fingerprint, "sha256" | "size">,
): Promise<boolean> {
  const handle = await fs.open(file, FILE_ONLY);
  try {
    const stats = await handle.stat();
    requirePlain(stats);
    if (stats.size !== size) return true;
    const digest = createHash("sha256");
    for await (const chunk of handle.createReadStream({ autoClose: false })) {
      digest.update(chunk as Buffer);
    }
    return digest.digest("hex") !== sha256;
  } finally {
    await handle.close();
  }
}

/** The names of the folders and the file, from the rest of a URL. A folder stands for its index.html. */
function namesOf(rest: string): string[] {
  // With a query, the file is a script or one of several variants, and not the content itself.
  if (rest.includes("?")) throw notAFilePath();
  return rest
    .replace(/(^|\/)$/, "$1index.html")
    .split("/")
    .map((part) => {
      let name = "";
      try {
        name = decodeURIComponent(part);
      } catch {
        // It is refused below, as an empty name.
      }
      if (!/^[^./\\:\0][^/\\\0]*$/.test(name)) throw notAFilePath();
      return name;
    });
}

function notAFilePath(): ForgetbondError {
  return refused(
    "url-not-a-file-path",
    "The URL is not the plain path of a file, so the provider could not delete it.",
  );
}

/** Goes down one folder at a time, through no link. */
async function walk(
  root: string,
  names: string[],
  work: (file: string) => Promise<void>,
): Promise<void> {
  const handles: fs.FileHandle[] = [];
  const canPin = existsSync(OPEN_FILES);
  let folder = root;
  try {
    for (const name of names.slice(0, -1)) {
      const handle = await fs.open(join(folder, name), FOLDER_ONLY);
      handles.push(handle);
      folder = canPin ? join(OPEN_FILES, String(handle.fd)) : join(folder, name);
    }
    await work(join(folder, names.at(-1) ?? ""));
  } finally {
    for (const handle of handles) await handle.close();
  }
}

function requirePlain(stats: Stats): void {
  if (!stats.isFile()) {
    throw refused(
      "url-not-a-plain-file",
      "The URL's path is a link or a folder, and not a plain file.",
    );
  }
}

function unlessMissing(error: unknown): undefined {
  if (systemCode(error) !== "ENOENT") throw error;
}

function rethrow(error: unknown): never {
  throw explain(error);
}

function explain(error: unknown): ForgetbondError {
  if (error instanceof ForgetbondError) return error;
  const code = systemCode(error) ?? "unknown cause";
  const causes: Record<string, string> = {
    ENOENT: "there is no such file in the provider's directory",
    ELOOP: "its path leads through a link",
    ENOTDIR: "its path leads through a link or a file",
  };
  return new ForgetbondError(
    "BAD_FILE",
    `The URL's file cannot be deleted: ${causes[code] ?? code}.`,
    { reason: "file-not-deletable", cause: error },
  );
}

function realFolder(path: string): string {
  try {
    return realpathSync.native(`${path}${sep}`);
  } catch (error) {
    throw fileError("open the folder", path, error);
  }
}

/** Undefined if a file cannot be moved there in one step. */
function hiddenFolder(path: string, root: string): string | undefined {
  ensureFolder(path);
  const hidden = realFolder(path);
  if (`${hidden}${sep}`.startsWith(root.endsWith(sep) ? root : root + sep)) {
    throw invalidInput(
      "hidden-directory-is-served",
      "The folder for hidden files is inside the one that the site serves; name another, and keep the home out of it too.",
    );
  }
  return canMove(hidden, root) ? hidden : undefined;
}

/**
 * Two mounts of one disk have the same device, and no file can be moved between them either. Linux
 * says so before it looks for the file, so trying it with a name that does not exist moves nothing.
 */
function canMove(from: string, to: string): boolean {
  if (statSync(from).dev !== statSync(to).dev) return false;
  const name = randomUUID();
  try {
    renameSync(join(from, name), join(to, name));
    return true;
  } catch (error) {
    return systemCode(error) !== "EXDEV";
  }
}
