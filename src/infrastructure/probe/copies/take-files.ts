/** Fingerprints a post's files, each size as it is. Every one is loaded twice. */
import { entryOf } from "../../../base/lists";
import type { Abilities } from "../../../protocol/abilities";
import type { Fingerprint } from "../../../protocol/fingerprint";
import type { FetchOptions } from "../../http/connections";
import { destinationOf, isSameBytes } from "../compare";
import { documentOf, sniffType } from "../content";
import { runControl } from "../control";
import { fetchLive, requireOwnContent, whileOnline } from "../fairness";
import type { Answer } from "../fetch/answer";
import { ofBytes } from "../inspection";
import { requireSteady } from "../second-load";
import { decodeText } from "../text/decode";
import { familyOf, filesNamedIn } from "./file-names";

/** A link that ends like a file can lead to a page about it, which names more of its sizes. */
export type Taken = { fingerprint: Fingerprint } | { sizes: URL[] };

export type TakeFile = (url: URL) => Promise<Taken>;

export function createFileTaker(fetching: FetchOptions, abilities?: Abilities): TakeFile {
  const controls = new Map<string, Promise<Answer | undefined>>();

  /** The files of one folder share their control, which is nearly always a page that says "not found". */
  async function isPlainlyOwn(url: URL, live: Answer, print: Fingerprint): Promise<boolean> {
    const folder = url.origin + url.pathname.replace(/[^/.]*(?=(\.\w+)?$)/, "");
    const options = { ...fetching, destination: destinationOf(print) };
    const control = await entryOf(controls, `${folder} ${options.destination}`, async () => {
      const { answer } = await runControl(url, () => Promise.resolve(false), options);
      return answer;
    });
    if (!control || control.status !== 404 || documentOf(live)) return false;
    return !isSameBytes(control, live) && sniffType(control)?.startsWith("image/") !== true;
  }

  return (url) =>
    whileOnline(async () => {
      const live = await fetchLive(url, fetching);
      const bytes = live.bytes();
      if (bytes && /html/.test(live.headers["content-type"] ?? "")) {
        const named = filesNamedIn(decodeText(bytes, live.headers["content-type"]), live.url);
        return { sizes: named.filter((it) => hasSameName(it, url)) };
      }
      const { fingerprint } = await ofBytes(live, undefined, abilities);
      const asProbed = {
        ...fetching,
        destination: destinationOf(fingerprint),
        expectedBytes: live.size,
      };
      await requireSteady(live, await fetchLive(url, asProbed), fingerprint);
      if (!(await isPlainlyOwn(url, live, fingerprint))) {
        await requireOwnContent(url, live, fingerprint, fetching);
      }
      live.release();
      return { fingerprint };
    });
}

/** The page about a file has its name, in another folder and perhaps after a word such as "File:". */
function hasSameName(file: URL, page: URL): boolean {
  const nameOf = (url: URL): string => familyOf(url).replace(/^.*(\/|:|%3A)/i, "");
  return nameOf(file) === nameOf(page) && !/[?&](action|do|title)=/.test(file.search);
}
