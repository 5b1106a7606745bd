import { ForgetbondError, invalidInput } from "../base/errors";
import { quote } from "../base/text";

const FULL_LENGTH = 66;

/** Reads an item's or a committee's id, or the start of one, with or without `0x`. */
export function parseIdPrefix(noun: string, text: string): string {
  const digits = /^(?:0x)?([0-9a-f]{1,64})$/i.exec(text.trim())?.[1];
  if (!digits) {
    throw invalidInput(
      "invalid-id",
      `${quote(text)} is not the id of any ${noun}: an id is 0x and 64 hexadecimal digits, or the first few of them.`,
      { kind: noun },
    );
  }
  return `0x${digits.toLowerCase()}`;
}

export function isFullId(prefix: string): boolean {
  return prefix.length === FULL_LENGTH;
}

export const SHORT_ID_LENGTH = 12;

export function shortId(id: string): string {
  return id.slice(0, SHORT_ID_LENGTH);
}

export function ambiguousId(noun: string, prefix: string): ForgetbondError {
  return new ForgetbondError(
    "UNKNOWN_ID",
    `More than one ${noun} has an id that starts with ${prefix}; give more of it.`,
    { reason: "ambiguous-id", details: { kind: noun, prefix } },
  );
}
