import { createReadStream } from "node:fs";
import { ForgetbondError, systemCode } from "../protocol/errors";
import type { Fingerprint } from "../protocol/fingerprint";
import { quote } from "../protocol/text";
import { canonicalUrl } from "../protocol/url";
import { type Digest, NoAnswer, digestBody } from "./body";
import { type FetchOptions, LIMITS, fetchDigest } from "./fetch";
import { isSuccess } from "./verdict";

/** Fingerprints what the URL delivers now. An error page is refused: it would match forever. */
export async function fingerprintUrl(
  url: string,
  options: FetchOptions = {},
): Promise<Fingerprint> {
  const answer = await fetchDigest(canonicalUrl(url), options).catch((error: unknown) => {
    throw error instanceof NoAnswer
      ? unavailable(`The URL gave no answer: ${error.message}.`)
      : error;
  });
  if (answer.challenged || !isSuccess(answer.status)) {
    throw unavailable(
      `The URL answers with HTTP ${answer.status} and not with content; check that it is public and online.`,
    );
  }
  return toFingerprint(answer, "The URL's content");
}

export async function fingerprintFile(path: string): Promise<Fingerprint> {
  const digest = await digestBody(createReadStream(path), LIMITS).catch((error: unknown) => {
    const cause = error instanceof NoAnswer ? error.message : (systemCode(error) ?? "unreadable");
    throw new ForgetbondError(
      "BAD_FILE",
      `The file ${quote(path)} cannot be read (${cause}); give a file, or a URL that starts with https://.`,
    );
  });
  return toFingerprint(digest, "The file");
}

function toFingerprint({ sha256, size }: Digest, name: string): Fingerprint {
  if (size === 0) throw unavailable(`${name} is empty, so there is nothing to recognise.`);
  return { version: 1, sha256, size };
}

function unavailable(message: string): ForgetbondError {
  return new ForgetbondError("CONTENT_UNAVAILABLE", message);
}
