/** How the agent changes the site: through its directory and its webhooks. */
import { invalidInput, refused } from "../../../base/errors";
import { type Caller, createWebhook } from "../../../infrastructure/http/webhook";
import type { ItemRecord } from "../../../protocol/request";
import { parsePrefix } from "../../../protocol/url";
import { type Action, openDirectory } from "./directory";
import { NO_NOTES, type Notes } from "./notes";
import type { AgentOptions } from "./options";

export interface Site {
  /** Refuses a URL that the agent could not take offline. */
  requireReach(url: string, mustHide: boolean): Promise<void>;
  /** Whether the agent moves or deletes the file itself, and so waits for no server. */
  isInDirectory(record: ItemRecord): boolean;
  apply(action: Action, record: ItemRecord, caller: Caller): Promise<void>;
  /** False if it has a directory whose files it cannot hide. */
  canHide: boolean;
  /** Whether the item's file waits in the folder for hidden files. */
  isHidden(record: ItemRecord): Promise<boolean>;
  /** The same, if that file is also the one that was registered. */
  hidesSame(record: ItemRecord): Promise<boolean>;
  /** Hiding adds the item's note, and deleting or restoring drops it. */
  notes: Notes;
  /** Whether `purge` does anything. */
  hasCaches: boolean;
  /** Tells caches to drop the URL. */
  purge(record: ItemRecord, caller: Caller): Promise<void>;
  /** Whether another file has taken the item's place. */
  holdsOther(record: ItemRecord): Promise<boolean>;
  /** Whether the item's file belongs in the directory, and is not there. */
  lacks(record: ItemRecord): Promise<boolean>;
  /** Deletes the hidden copy of a file alone. */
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
  const outOfReach = (): Error =>
    refused(
      "url-outside-directory",
      "The URL is outside the folder in which the provider can delete.",
    );

  return {
    async requireReach(url, mustHide) {
      if (!directory?.covers(url)) {
        if (!deleting) throw outOfReach();
      } else if (mustHide && !options.weeklyHours) {
        throw refused(
          "weekly-hours-not-offered",
          "The provider takes no weekly hours for this URL.",
        );
      } else await directory.requireFile(url, mustHide);
    },
    isInDirectory: ({ opening }) => directory?.covers(opening.url) ?? false,
    async apply(action, record, caller) {
      const { url } = record.opening;
      if (action === "hide") notes.add(record.id, url);
      if (directory?.covers(url)) await directory.apply(action, url);
      else if (deleting) await deleting.call({ type: action, ...messageOf(record) }, caller);
      else throw outOfReach();
      if (action !== "hide") notes.drop(record.id, url);
    },
    notes,
    canHide: directory?.canHide ?? true,
    async isHidden({ opening: { url } }) {
      return directory?.covers(url) === true && directory.isHidden(url);
    },
    async hidesSame({ opening: { url, fingerprint } }) {
      return directory?.covers(url) === true && directory.hidesSame(url, fingerprint);
    },
    hasCaches: purging !== undefined,
    async purge(record, caller) {
      await purging?.call({ type: "purge", ...messageOf(record) }, caller);
    },
    async holdsOther({ opening: { url, fingerprint } }) {
      return directory?.covers(url) === true && directory.holdsOther(url, fingerprint);
    },
    async lacks({ opening: { url } }) {
      return directory?.covers(url) === true && directory.lacks(url);
    },
    async discard({ id, opening: { url } }) {
      if (directory?.covers(url)) await directory.discard(url);
      notes.drop(id, url);
    },
  };
}

function messageOf({ id, terms, opening: { url, prefix, fingerprint } }: ItemRecord): object {
  return { item: id, url, prefix, owner: terms.owner, sha256: fingerprint.sha256 };
}
