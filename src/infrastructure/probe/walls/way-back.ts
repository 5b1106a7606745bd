/** A wall remembers where the visitor wanted to go. A notice of deletion has no need to. */
import { unescape } from "node:querystring";
import { MAX_URL_LENGTH, webUrl } from "../../../protocol/url";
import type { Control } from "./outline";

/** Whether the text is the asked URL or has it as a parameter: plain, escaped or in base64. */
export function namesUrl(text: string, asked: URL): boolean {
  const wanted = unescape(asked.pathname + asked.search).replace(/\/$/, "");
  if (wanted === "" || text.length > 4 * MAX_URL_LENGTH) return false;
  const unescaped = unescape(unescape(text));
  const unpacked = unescaped.split(/[?&=]/).map((part) => Buffer.from(part, "base64").toString());
  return [unescaped, ...unpacked].some((reading) => {
    const at = reading.indexOf(wanted);
    return at >= 0 && /^\/?($|[?&#"])/.test(reading.slice(at + wanted.length));
  });
}

/** Whether the link, or the button's form, takes a visitor from this page to the asked URL. */
export function leadsBack({ href, box }: Control, page: URL, asked: URL): boolean {
  if (href !== undefined) {
    const target = webUrl(href, page);
    if (target?.origin !== asked.origin && target?.origin !== page.origin) return false;
    const address = target.pathname + target.search;
    return address !== page.pathname + page.search && namesUrl(address, asked);
  }
  const targets = box.form?.targets.slice(0, 40) ?? [];
  // A form without an action is sent to the page's own URL.
  return targets.some((target, at) =>
    namesUrl(at === 0 && target === "" ? page.href : target, asked),
  );
}
