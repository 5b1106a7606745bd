/** A text loses its author. */
import { isObject } from "../../../base/json";
import { EXACT, type Scale, levelAmong, notA } from "./scale";

export const ANONYMOUS = "anonymous";

const MAX_AUTHOR_LENGTH = 200;
/** Scripts that put no spaces between words have no bounds to look for. */
const IN_A_WORD = String.raw`[\p{sc=Latin}\p{sc=Greek}\p{sc=Cyrillic}\p{N}]`;

const APOSTROPHE = "['\u2018\u2019\u02bc]";

export const texts: Scale = {
  level: (name) => levelAmong([EXACT, ANONYMOUS], name),
  degrade(value, levels) {
    const { text, author, ...others } = isObject(value) ? value : {};
    if (typeof text !== "string" || typeof author !== "string" || Object.keys(others).length > 0) {
      throw notA('like {"text": "…", "author": "…"}, with no other field');
    }
    if (author.length > MAX_AUTHOR_LENGTH) {
      throw notA(`by an author of at most ${MAX_AUTHOR_LENGTH} characters`);
    }
    return levels.map((level) =>
      level === EXACT ? { text, author } : { text: unsigned(text, author) },
    );
  },
};

/** Blanks the author's whole name wherever the text has it, as in a signature. */
function unsigned(text: string, author: string): string {
  const words = author.normalize("NFC").replace(/^\s*@/, "").match(/\S+/g);
  if (!words) return text;
  const name = words
    .map((word) => word.replace(/[\\^$.*+?()[\]{}|/]/g, "\\$&"))
    .join("\\s+")
    .replace(/\p{Pd}/gu, "\\p{Pd}")
    .replace(new RegExp(APOSTROPHE, "g"), APOSTROPHE);
  const start = new RegExp(`^${IN_A_WORD}`, "u").test(words.join("")) ? `(?<!${IN_A_WORD})` : "";
  const end = new RegExp(`${IN_A_WORD}$`, "u").test(words.join("")) ? `(?!${IN_A_WORD})` : "";
  return text.normalize("NFC").replace(new RegExp(start + name + end, "giu"), "…");
}
