const LONGEST_QUOTE = 120;

/** Escapes whatever could move a terminal's cursor, reorder text or hide in it. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu,
    (character) => `\\u{${(character.codePointAt(0) ?? 0).toString(16)}}`,
  );
}

/** Hides anything as long as a private key, in case one was pasted in the wrong place. */
export function withoutKeys(text: string): string {
  return text.replace(/[0-9a-f]{60,}/gi, (digits) => `${digits.slice(0, 4)}…`);
}

/** Outside text, made safe and short enough to stand in a message. */
export function quote(text: string): string {
  const safe = withoutKeys(text);
  const short = safe.length > LONGEST_QUOTE ? `${safe.slice(0, LONGEST_QUOTE)}…` : safe;
  return `"${printable(short)}"`;
}

export function plural(count: number, noun: string): string {
  if (count === 1) return `1 ${noun}`;
  if (/[^aeiou]y$/.test(noun)) return `${count} ${noun.slice(0, -1)}ies`;
  return `${count} ${noun}${noun.endsWith("ch") ? "es" : "s"}`;
}

/** "a", "a and b", or "a, b and c". */
export function listInWords(words: string[]): string {
  if (words.length < 2) return words.join("");
  return `${words.slice(0, -1).join(", ")} and ${words.at(-1) ?? ""}`;
}

/** For sorting by code units, which no locale changes. */
export function compareText(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}

/** Blanks Markdown code fences, as pasted from a chat. Line numbers stay the same. */
export function withoutFence(text: string): string {
  return text.replace(/^```[a-z]*[ \t]*$/gim, "");
}
