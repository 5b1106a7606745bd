/** The agent's hands on the site: its directory and its webhooks. */
import { createWebhook } from "../../daemon/webhook";
import { invalidInput, refused } from "../../protocol/errors";
import type { ItemRecord } from "../../protocol/request";
import { parsePrefix } from "../../protocol/url";
import { type Action, openDirectory } from "./directory";
import type { AgentOptions } from "./options";

export interface Site {
  /** Refuses a URL that the agent could not take offline. */
  requireReach(url: string, mustHide: boolean): Promise<void>;
  /** Does it, and has caches drop the URL. */
  apply(action: Action, record: ItemRecord): Promise<void>;
  /** If another file has taken the item's place: does all but touch that file, and returns true. */
  spare(action: Action, record: ItemRecord): Promise<boolean>;
}

export async function openSite(
  options: AgentOptions,
  origins: string[],
  signal: AbortSignal,
): Promise<Site> {
  const { webhookSecret, baseUrls = origins } = options;
  const deleting = await createWebhook("delete", options.deleteWebhook, webhookSecret);
  const purging = await createWebhook("purge", options.purgeWebhook, webhookSecret);
  if (options.directory === undefined && !deleting) {
    throw invalidInput(
      "The agent needs a way to delete content; pass --directory or --delete-webhook.",
    );
  }
  if (options.directory !== undefined && !options.baseUrls && origins.length > 1) {
    throw invalidInput(
      "You have several origins; say with --base-url where the directory is served.",
    );
  }
  const bases = baseUrls.map((base) => parsePrefix(base));
  if (!bases.every((base) => origins.includes(new URL(base).origin))) {
    throw invalidInput("A base URL must be on one of the origins from `forgetbond provider init`.");
  }
  const directory =
    options.directory === undefined
      ? undefined
      : openDirectory(options.directory, bases, options.hiddenDirectory);
  const outOfReach = (): Error =>
    refused("The URL is outside the folder in which the provider can delete.");

  return {
    async requireReach(url, mustHide) {
      if (!directory?.covers(url)) {
        if (!deleting) throw outOfReach();
      } else if (mustHide && !options.weeklyHours) {
        throw refused("The provider takes no weekly hours for this URL.");
      } else await directory.requireFile(url, mustHide);
    },
    async apply(action, record) {
      const [{ url }, message] = [record.opening, messageOf(record)];
      if (directory?.covers(url)) await directory.apply(action, url);
      else if (deleting) await deleting.call({ type: action, ...message }, signal);
      else throw outOfReach();
      await purging?.call({ type: "purge", ...message }, signal);
    },
    async spare(action, record) {
      const { url, fingerprint } = record.opening;
      if (!directory?.covers(url) || !(await directory.holdsOther(url, fingerprint))) return false;
      if (action === "delete") await directory.discard(url);
      await purging?.call({ type: "purge", ...messageOf(record) }, signal);
      return true;
    },
  };
}

function messageOf({ id, terms, opening: { url, prefix, fingerprint } }: ItemRecord): object {
  return { item: id, url, prefix, owner: terms.owner, sha256: fingerprint.sha256 };
}
