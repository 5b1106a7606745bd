/** Guesses the charset of a text that declares none and is not UTF-8, as browsers do. */
import type * as Chardet from "chardet";

export const WESTERN = "windows-1252";

export const LEGACY_CHARSETS = [
  ...[1250, 1251, 1252, 1253, 1254, 1255, 1256, 1257, 1258, 874].map((page) => `windows-${page}`),
  ...[2, 5, 6, 7, 15].map((part) => `iso-8859-${part}`),
  ..."koi8-r koi8-u ibm866 shift_jis euc-jp gb18030 big5 euc-kr".split(" "),
];

const SCANNED_BYTES = 1024 * 1024;
const SAMPLE_BYTES = 8192;
/** Another charset must be this much more likely than the western one, on a scale of 100. */
const LEAD = 5;

/** The likeliest charsets first. It is never empty. */
export function guessCharsets(bytes: Buffer): string[] {
  // Most texts are UTF-8, and decoding is synchronous, so the detector is required only here.
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  const { analyse } = require("chardet") as typeof Chardet;
  const guesses = analyse(sampleOf(bytes)).flatMap(({ name, confidence }) => {
    const charset = standardName(name);
    if (charset !== "utf-8" && !LEGACY_CHARSETS.includes(charset)) return [];
    return [{ charset, score: confidence + (charset === WESTERN ? LEAD : 0) }];
  });
  // The detector gives 10 to whatever is merely not impossible.
  const likely = guesses.filter(({ score }) => score > 10).sort((a, b) => b.score - a.score);
  return [...new Set([...likely.map(({ charset }) => charset), WESTERN])];
}

/** The runs of text that are not all ASCII. Markup and scripts would make any page look English. */
function sampleOf(bytes: Buffer): Buffer {
  const runs = bytes.toString("latin1", 0, SCANNED_BYTES).split(/[<>"\n]/);
  const telling = runs
    .filter((run) => /[\x80-\xff]/.test(run))
    .map((run) => run.slice(Math.max(run.search(/[\x80-\xff]/) - 200, 0)));
  return Buffer.from(telling.join(" ").slice(0, SAMPLE_BYTES), "latin1");
}

function standardName(label: string): string {
  try {
    const { encoding } = new TextDecoder(label);
    return encoding === "iso-8859-8" ? "windows-1255" : encoding;
  } catch {
    return "";
  }
}
