/** Deletes, hides or restores each of an item's places: files first, since they wait for no server. */
import { ForgetbondError, refused } from "../../../base/errors";
import type { Caller, Webhook } from "../../../infrastructure/http/webhook";
import type { ItemRecord } from "../../../protocol/request";
import type { Action, Directory } from "./directory";
import { NO_NOTES } from "./notes";
import { type Failure, type Target, isUnknownToSite, removedTargets, tellEach } from "./targets";

export interface ApplyOptions {
  /** Only these targets. Among them, a file that has been replaced is not spared. */
  only?: Target[];
  /** Is called once the files are dealt with, and says whether the webhook comes next. */
  afterFiles?: (needsWebhook: boolean) => void;
}

export interface Removal {
  /**
   * Throws if nothing can be counted on. Returns a failure that leaves the rest worth purging and
   * probing, and that is to be tried again all the same.
   */
  apply(
    action: Action,
    record: ItemRecord,
    caller: Caller,
    options?: ApplyOptions,
  ): Promise<Error | undefined>;
  /** Of an item with places: the targets whose file is no longer the one that was registered. */
  replacedTargets(record: ItemRecord): Promise<Target[]>;
}

export function outOfReach(): ForgetbondError {
  return refused(
    "url-outside-directory",
    "The URL is outside the folder in which the provider can delete.",
  );
}

export function createRemoval(directory?: Directory, webhook?: Webhook): Removal {
  const notes = directory?.notes ?? NO_NOTES;

  /** With a webhook, the site takes care of whatever is not a file right now. */
  async function isFile({ opening }: ItemRecord, { url, isCopy }: Target): Promise<boolean> {
    // A comment's page must stay.
    if (!directory?.covers(url) || (opening.quote !== undefined && !isCopy)) return false;
    return opening.places && webhook ? directory.holds(url) : true;
  }

  async function replacedTargets(record: ItemRecord): Promise<Target[]> {
    const replaced: Target[] = [];
    for (const target of record.opening.places ? removedTargets(record) : []) {
      const isOther =
        (await isFile(record, target)) &&
        (await directory?.holdsOther(target.url, target.fingerprint));
      if (isOther) replaced.push(target);
    }
    return replaced;
  }

  /** Another file under a place's name can be somebody else's. It goes only if a probe finds the content. */
  async function targetsToRemove(action: Action, record: ItemRecord): Promise<Target[]> {
    const replaced = action === "restore" ? [] : await replacedTargets(record);
    for (const { url, note } of action === "delete" ? replaced : []) {
      await directory?.discard(url);
      notes.drop(note, url);
    }
    return removedTargets(record).filter(({ url }) => replaced.every((it) => it.url !== url));
  }

  return {
    replacedTargets,
    async apply(action, record, caller, { only, afterFiles } = {}) {
      const targets = only ?? (await targetsToRemove(action, record));
      const files = new Set<Target>();
      const failures: Failure[] = [];
      for (const target of targets) {
        if (action === "hide") notes.add(target.note, target.url);
        if (await isFile(record, target)) files.add(target);
        else if (!webhook) failures.push({ target, error: outOfReach() });
      }
      for (const target of files) {
        await directory?.apply(action, target.url).catch((error: unknown) => {
          if (!(error instanceof ForgetbondError)) throw error;
          failures.push({ target, error });
        });
      }

      // The site hears of every deletion, since only it knows what else it has made of a file.
      const told = targets.filter((target) => action === "delete" || !files.has(target));
      afterFiles?.(webhook !== undefined && told.length > 0);
      const answers = webhook
        ? await tellEach(webhook, action, { record, targets: told }, caller)
        : [];
      const isNeeded = ({ target }: Failure): boolean =>
        !target.isCopy && !files.has(target) && !directory?.covers(target.url);
      failures.push(...answers.filter(isNeeded));
      const others = answers.filter((it) => !isNeeded(it) && !isUnknownToSite(it));

      const failed = new Set(
        [...failures, ...(action === "restore" ? others : [])].map((it) => it.target),
      );
      for (const target of action === "hide" ? [] : targets) {
        if (!failed.has(target)) notes.drop(target.note, target.url);
      }
      const fatal = failures.find(({ target }) => !target.isCopy);
      if (fatal) throw fatal.error;
      return [...failures, ...others][0]?.error;
    },
  };
}
