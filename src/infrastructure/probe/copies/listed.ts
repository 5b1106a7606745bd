/** Fingerprints the copies that a site lists itself. It knows them, so each one must be covered. */
import { ForgetbondError, inContext, refused } from "../../../base/errors";
import { mapAtOnce } from "../../../base/lists";
import type { Abilities } from "../../../protocol/abilities";
import type { Place } from "../../../protocol/places";
import type { FetchOptions } from "../../http/connections";
import { NoAnswer } from "../../http/no-answer";
import { whileOnline } from "../fairness";
import { inspectUrl } from "../fingerprint";
import { LIMITS } from "../limits";
import { isFileUrl } from "./file-names";
import { type Post, noFindings } from "./findings";
import type { Lead } from "./leads";
import { type TakeFile, createFileTaker } from "./take-files";
import { takeText } from "./take-texts";
import { visitLead } from "./visit-lead";

export interface ListedPlace {
  url: string;
  /** Whether other posts stand there too. A feed or a collection is known for one without this. */
  shared?: boolean;
}

export function takeListed(
  listed: ListedPlace[],
  post: Post,
  fetching: FetchOptions,
  abilities?: Abilities,
): Promise<Place[]> {
  const takeFile = createFileTaker(fetching, abilities);
  return mapAtOnce(listed, LIMITS.requestsPerHost, async (place) => {
    try {
      return await whileOnline(() => takeOne(place, post, { fetching, abilities, takeFile }));
    } catch (error) {
      if (!(error instanceof ForgetbondError)) throw error;
      throw inContext(error, { before: `For the copy at ${place.url}: ` });
    }
  });
}

async function takeOne(
  { url: href, shared }: ListedPlace,
  post: Post,
  {
    fetching,
    abilities,
    takeFile,
  }: { fetching: FetchOptions; abilities?: Abilities; takeFile: TakeFile },
): Promise<Place> {
  const url = new URL(href);
  const file = isFileUrl(url) && !shared ? await takeFile(url) : undefined;
  if (file && "fingerprint" in file) return { url: href, fingerprint: file.fingerprint };
  const lead: Lead = { url, kind: shared ? "listing" : "view", isDeclared: true };
  const { copy } = await visitLead(lead, post, fetching).catch((error: unknown) => {
    // A file with no ending can be larger than any text.
    if (shared || !(error instanceof NoAnswer) || error.isSilence) throw error;
    return noFindings();
  });
  if (shared && !copy) {
    throw refused(
      "shared-place-lacks-post",
      "It has no entry that links to the post and carries its text.",
    );
  }
  if (copy) return takeText(copy, fetching, abilities);
  const { fingerprint } = await inspectUrl(href, { ...fetching, abilities });
  return { url: href, fingerprint };
}
