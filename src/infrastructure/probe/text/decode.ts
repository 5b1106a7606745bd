import { isUtf8 } from "node:buffer";
import { getEncoding } from "encoding-sniffer/sniffer";
import { WESTERN, guessCharsets } from "./charset";

export type TextFormat = "html" | "json" | "plain";

const SNIFFED_BYTES = 4096;
/** How a byte order mark and an XML declaration in UTF-16 start. */
const UTF16_STARTS = [0xfeff, 0xfffe, 0x003c, 0x3c00];

/** How to read the bytes as text, or undefined if they are not text. */
export function formatOf(bytes: Buffer, contentType = ""): TextFormat | undefined {
  const type = mediaTypeOf(contentType);
  if (/^(text\/html|application\/xhtml\+xml)$/.test(type)) return "html";
  if (/[/+]json$|javascript$/.test(type)) return "json";
  const isDeclared = /^text\/|^application\/(.*\+)?xml$/.test(type);
  if (!isDeclared && !/^$|octet-stream$/.test(type)) return undefined;

  const head = bytes.subarray(0, SNIFFED_BYTES);
  if (!isDeclared && isPlainlyBinary(head, contentType)) return undefined;
  const start = decodeAs(head, knownCharsetOf(head, contentType) ?? WESTERN);
  // eslint-disable-next-line no-control-regex
  if (!isDeclared && /[\x00-\x08\x0e-\x1a]|^%PDF/.test(start)) return undefined;
  if (/^\s*(\{\s*"|\[\s*[{"[])/.test(start)) return "json";
  return type.endsWith("xml") ||
    /^\s*<(!doctype|\?xml|html|head|body|meta|div|p|h1|article)\b/i.test(start)
    ? "html"
    : "plain";
}

/** Spares the search for an encoding. Only in UTF-16 is a zero byte part of a letter. */
function isPlainlyBinary(head: Buffer, contentType: string): boolean {
  if (head.length < 2 || /charset/i.test(contentType)) return false;
  return !UTF16_STARTS.includes(head.readUInt16BE()) && head.includes(0);
}

/** As a browser does: by the byte order mark, then the header, then a `<meta>` tag or a guess. */
export function decodeText(bytes: Buffer, contentType = ""): string {
  return decodeAs(bytes, knownCharsetOf(bytes, contentType) ?? guessCharsets(bytes)[0] ?? WESTERN);
}

/** The charset, unless it has to be guessed. */
export function knownCharsetOf(bytes: Buffer, contentType = ""): string | undefined {
  const declared = /charset\s*=\s*["']?([\w:.-]+)/i.exec(contentType)?.[1];
  const sniff = (defaultEncoding: string): string =>
    getEncoding(bytes, {
      transportLayerEncodingLabel: declared,
      maxBytes: SNIFFED_BYTES,
      defaultEncoding,
    });
  const sniffed = sniff(WESTERN);
  if (sniffed !== WESTERN) return sniffed;
  // Servers add a Latin-1 or ASCII default without looking, while valid UTF-8 is never an accident.
  if (looksLikeUtf8(bytes)) return "utf-8";
  // Only a declaration holds against another default.
  return sniff("utf-8") === WESTERN ? WESTERN : undefined;
}

function decodeAs(bytes: Buffer, encoding: string): string {
  try {
    // Streaming avoids a shortcut in Node.js 20 that reads windows-1252 as Latin-1.
    return new TextDecoder(encoding).decode(bytes, { stream: true });
  } catch {
    return bytes.toString();
  }
}

/** A `Content-Type` without its parameters, or "" if it is not one. */
function mediaTypeOf(contentType = ""): string {
  return (
    /^\s*([\w.+-]{1,30}\/[\w.+-]{1,60})\s*(?:[;,]|$)/.exec(contentType)?.[1]?.toLowerCase() ?? ""
  );
}

/** The bytes may end in the middle of a character. */
function looksLikeUtf8(bytes: Buffer): boolean {
  return [0, 1, 2, 3].some(
    (cut) =>
      isUtf8(bytes.subarray(0, bytes.length - cut)) &&
      (cut === 0 || (bytes[bytes.length - cut] ?? 0) >= 0xc2),
  );
}
