/** Content that changes from one download to the next could never be found again. */
import { refused } from "../../base/errors";
import { type Fingerprint, hasImage } from "../../protocol/fingerprint";
import { compareContent, isSameBytes } from "./compare";
import type { Answer } from "./fetch/answer";

/**
 * Refuses a picture or bare bytes that a probe would not find in the second of two downloads.
 * `print` was made from the first, and the second must be asked for as a probe asks.
 */
export async function requireSteady(
  first: Answer,
  second: Answer,
  print: Fingerprint,
): Promise<void> {
  if (isSameBytes(first, second)) return;
  if (!hasImage(print)) {
    throw refused(
      "bytes-change-each-load",
      "Two downloads of the file differ, and only its exact bytes can be recognised, so it would never be found; use a URL that always delivers the same file.",
    );
  }
  const { isMatch } = await compareContent(second, print);
  if (isMatch) return;
  throw refused(
    "picture-changes-each-load",
    "A second download does not give the same picture, so it might never be found; use a URL that always delivers this picture.",
  );
}
