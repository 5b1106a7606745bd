/** How the agent changes the site: through its directory and its webhooks. */
import { ForgetbondError, inContext, invalidInput, refused } from "../../../base/errors";
import { type Caller, createWebhook } from "../../../infrastructure/http/webhook";
import { type Opening, isPartOfPage } from "../../../protocol/opening";
import { deletedUrls } from "../../../protocol/places";
import type { ItemRecord } from "../../../protocol/request";
import { parsePrefix } from "../../../protocol/url";
import { type Directory, openDirectory } from "./directory";
import { NO_NOTES, type Notes } from "./notes";
import type { AgentOptions } from "./options";
import { type Removal, createRemoval, outOfReach } from "./removal";
import { allTargets, isUnknownToSite, removedTargets, tellEach } from "./targets";

export interface Site extends Removal {
  /** Refuses a promise with a URL that the agent could not take offline. */
  requireReach(opening: Opening, mustHide: boolean): Promise<void>;
  /** Whether the item is one file, which the agent moves or deletes itself. */
  isInDirectory(record: ItemRecord): boolean;
  /** False if it has a directory whose files it cannot hide. */
  canHide: boolean;
  /** Whether the item's file waits in the folder for hidden files. */
  isHidden(record: ItemRecord): Promise<boolean>;
  /** Whether any of its files does, and is the one that was registered. */
  hidesSame(record: ItemRecord): Promise<boolean>;
  /** Hiding adds the item's notes, and deleting or restoring drops them. */
  notes: Notes;
  dropNotes(record: ItemRecord): void;
  /** Whether `purge` does anything. */
  hasCaches: boolean;
  /** Tells caches to drop all the item's URLs, shared ones too. */
  purge(record: ItemRecord, caller: Caller): Promise<void>;
  /** Whether another file has taken the place of an item that is one file. */
  holdsOther(record: ItemRecord): Promise<boolean>;
  /** Whether the item's file belongs in the directory, and is not there. */
  lacks(record: ItemRecord): Promise<boolean>;
  /** Deletes the hidden copies of its files alone. */
  discard(record: ItemRecord): Promise<void>;
}

export async function openSite(options: AgentOptions, origins: string[]): Promise<Site> {
  const { webhookSecret, baseUrls = origins } = options;
  const deleting = await createWebhook("delete", options.deleteWebhook, webhookSecret);
  const purging = await createWebhook("purge", options.purgeWebhook, webhookSecret);
  if (options.directory === undefined && !deleting) {
    throw invalidInput(
      "no-way-to-delete",
      "The agent needs a way to delete content: a directory or a delete webhook.",
    );
  }
  if (options.directory !== undefined && !options.baseUrls && origins.length > 1) {
    throw invalidInput(
      "base-url-needed",
      "You have several origins; say with a base URL where the directory is served.",
      { origins },
    );
  }
  const bases = baseUrls.map((base) => parsePrefix(base));
  if (!bases.every((base) => origins.includes(new URL(base).origin))) {
    throw invalidInput(
      "base-url-on-other-site",
      "A base URL must be on one of the provider's origins.",
      { origins },
    );
  }
  const directory =
    options.directory === undefined
      ? undefined
      : openDirectory(options.directory, bases, options.hiddenDirectory);
  const notes = directory?.notes ?? NO_NOTES;
  const folderOf = (url: string): Directory | undefined =>
    directory?.covers(url) ? directory : undefined;
  const fileOf = ({ opening }: ItemRecord): Directory | undefined =>
    opening.places || opening.quote !== undefined ? undefined : folderOf(opening.url);

  async function requireUrlInReach(url: string, mustHide: boolean): Promise<void> {
    if (!directory?.covers(url)) {
      if (!deleting) throw outOfReach();
    } else if (mustHide && !options.weeklyHours) {
      throw refused("weekly-hours-not-offered", "The provider takes no weekly hours for this URL.");
    } else await directory.requireFile(url, mustHide);
  }

  function dropNotes(record: ItemRecord): void {
    for (const { note, url } of removedTargets(record)) notes.drop(note, url);
  }

  return {
    ...createRemoval(directory, deleting),
    async requireReach(opening, mustHide) {
      if (isPartOfPage(opening)) {
        if (deleting && opening.quote !== undefined) return;
        throw refused(
          "part-of-page-not-deletable",
          "The text is only a part of its page, and the provider could not tell its site which part to delete.",
        );
      }
      for (const url of deletedUrls(opening)) {
        // A post's pages and APIs can lie under the directory's URL, and be no files.
        const isLeftToSite = opening.places && deleting && !(await folderOf(url)?.holds(url));
        if (isLeftToSite) continue;
        await requireUrlInReach(url, mustHide).catch((error: unknown) => {
          if (url === opening.url || !(error instanceof ForgetbondError)) throw error;
          throw inContext(error, { before: `For the copy at ${url}: ` });
        });
      }
    },
    isInDirectory: (record) => fileOf(record) !== undefined,
    notes,
    dropNotes,
    canHide: directory?.canHide ?? true,
    isHidden: async (record) => (await fileOf(record)?.isHidden(record.opening.url)) ?? false,
    async hidesSame(record) {
      for (const { url, fingerprint } of removedTargets(record)) {
        if (await folderOf(url)?.hidesSame(url, fingerprint)) return true;
      }
      return false;
    },
    hasCaches: purging !== undefined,
    async purge(record, caller) {
      if (!purging) return;
      const failures = await tellEach(
        purging,
        "purge",
        { record, targets: allTargets(record) },
        caller,
      );
      const failure = failures.find((it) => !it.target.isCopy || !isUnknownToSite(it));
      if (failure) throw failure.error;
    },
    async holdsOther(record) {
      const { url, fingerprint } = record.opening;
      return (await fileOf(record)?.holdsOther(url, fingerprint)) ?? false;
    },
    lacks: async (record) => (await fileOf(record)?.lacks(record.opening.url)) ?? false,
    async discard(record) {
      for (const { url } of removedTargets(record)) await folderOf(url)?.discard(url);
      dropNotes(record);
    },
  };
}
