/** The ways in which an answer sends a browser on: a redirect or a refresh. */
import { isUtf8 } from "node:buffer";
import { Parser } from "htmlparser2";
import { webUrl } from "../../../protocol/url";
import { NoAnswer } from "../../http/no-answer";
import { LIMITS } from "../limits";
import { decodeText, formatOf } from "../text/decode";
import type { Answer } from "./answer";

const REDIRECTS = new Set([301, 302, 303, 307, 308]);
/** How far into a page a `<meta>` refresh is looked for. */
const HEAD_BYTES = 64 * 1024;

export function redirectOf(
  status: number,
  location: string | undefined,
  base: URL,
): URL | undefined {
  if (!REDIRECTS.has(status) || location === undefined) return undefined;
  const target = webUrl(fromHeader(location), base);
  if (!target) throw new NoAnswer("it redirects to something that is not a web address");
  return target;
}

export function refreshOf(answer: Answer): URL | undefined {
  const { refresh } = answer.headers;
  const instruction = refresh === undefined ? metaRefresh(answer) : fromHeader(refresh);
  const match = /^\s*(\d+)[\d.]*\s*(?:[;,]\s*)?(?:url\s*=\s*)?(.*)$/is.exec(
    instruction?.slice(0, 9000) ?? "",
  );
  if (!match || Number(match[1]) > LIMITS.refreshDelaySeconds) return undefined;
  const target = (match[2] ?? "").trim();
  return webUrl(/^(["'])(.*?)(?:\1|$)/s.exec(target)?.[2] ?? target, answer.url);
}

/** Header bytes arrive as Latin-1. Browsers read UTF-8 in them, and escape any other bytes. */
function fromHeader(value: string): string {
  const bytes = Buffer.from(value, "latin1");
  if (isUtf8(bytes)) return bytes.toString();
  return value.replace(
    /[\x80-\xff]/g,
    (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`,
  );
}

function metaRefresh(answer: Answer): string | undefined {
  const head = answer.bytes()?.subarray(0, HEAD_BYTES);
  const type = answer.headers["content-type"];
  if (!head || formatOf(head, type) !== "html") return undefined;
  let instruction: string | undefined;
  // A browser that runs scripts ignores what is inside these.
  let inert = 0;
  const isInert = (name: string): number => Number(name === "noscript" || name === "template");
  new Parser({
    onopentag(name, attributes) {
      inert += isInert(name);
      const isRefresh =
        name === "meta" && attributes["http-equiv"]?.trim().toLowerCase() === "refresh";
      if (isRefresh && inert === 0) instruction ??= attributes.content;
    },
    onclosetag(name) {
      inert -= isInert(name);
    },
  }).end(decodeText(head, type));
  return instruction;
}
