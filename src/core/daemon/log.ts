import { join, relative } from "node:path";
import { type Advice, messageWith } from "../../base/advice";
import { ForgetbondError, kindOf } from "../../base/errors";
import { explainDatabaseError } from "../../infrastructure/database/database";

type Write = (fields: Record<string, unknown>, message: string) => void;

/** Where a daemon reports what it does; a pino logger fits. It never gets a key, salt or URL. */
export interface Log {
  info: Write;
  warn: Write;
}

export const SILENT: Log = { info: () => {}, warn: () => {} };

const CODE_ROOT = join(__dirname, "..", "..", "..");
const FRAME = /^ {4}at (?:async )?(?:.*? \()?(?:file:\/\/)?((?:\/|node:|[A-Z]:\\).+:\d+:\d+)\)?$/gm;

/**
 * Describes a failure for the log, with the operator's `advice`. Only our own messages are known to
 * hold no secret, and URLs are taken out of those.
 */
export function causeOf(failure: unknown, advice: Advice = {}): string {
  const error = explainDatabaseError(failure);
  if (error instanceof ForgetbondError) {
    return messageWith(advice, error).replace(/https?:\/\/\S+/g, "…");
  }
  const place = placeOf(error);
  return place === undefined ? kindOf(error) : `${kindOf(error)} at ${place}`;
}

/** The first line of this package's own code on the error's stack, or else the first of any. */
function placeOf(error: unknown): string | undefined {
  if (!(error instanceof Error)) return undefined;
  // The stack starts with the message, which can hold anything, and look like a frame too.
  const { stack = "", message } = error;
  const start = stack.indexOf(message);
  if (start === -1) return undefined;
  const frames = stack.slice(start + message.length).matchAll(FRAME);
  const places = [...frames].map(([, place = ""]) =>
    place.startsWith("node:") ? place : relative(CODE_ROOT, place),
  );
  return places.find((place) => /^(src|cli)\b/.test(place)) ?? places[0];
}
